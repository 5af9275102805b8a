// The finest level's last smoothing step, with the sums b·z and b·b.

const MODE = SMOOTH;
//#include element_product
