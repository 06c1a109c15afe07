// Nest injects classes by type. These stand for the interfaces, which leave no type at run time.
export const CLOCK = Symbol('Clock');
export const LOGGER = Symbol('Logger');
export const SIGNER = Symbol('Signer');
export const TOKEN_STORE = Symbol('TokenStore');
