"""From atoms to qubits: Hartree-Fock, the active space, Jordan-Wigner and UCCSD."""
