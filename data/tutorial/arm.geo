// Meshes arm.step with quadratic tetrahedra. The file has two solids: the arm, and the collar around its pin.
SetFactory("OpenCASCADE");
Merge "arm.step";
// The two must share the nodes where they touch.
BooleanFragments{ Volume{:}; Delete; }{}

Physical Volume("PART") = Volume{:};
Physical Volume("COLLAR") = Volume In BoundingBox{92, -1, 4, 116, 25, 28};
Physical Surface("WALL") = Surface In BoundingBox{-1, -1, -1, 1, 25, 61};
Physical Surface("PIN") = Surface In BoundingBox{96, -1, 8, 112, 25, 24};

Mesh.MeshSizeMax = 6;
Mesh.ElementOrder = 2;
// Each group becomes a set of nodes, as well as a set of elements.
Mesh.SaveGroupsOfNodes = 1;
