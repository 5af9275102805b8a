// The finest level's residual after the first smoothing step.

const MODE = RESIDUAL;
//#include element_product
