// Kx on the finest level, with the sums x·Kx and x·b.

const MODE = PRODUCT;
//#include element_product
