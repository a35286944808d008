:- use_module(library(chr)).
:- use_module(twin).
:- chr_constraint arc/2, chain/2.

arc(A, B) \ arc(A, C) <=> A < B, B < C | arc(B, C).
chain(N, A), chain(N, B) <=> A < B | V1 is N + 1, chain(V1, A), arc(A, B).

main :-
    show([], (chain(0, 5), chain(0, 2), chain(0, 8), chain(0, 1), chain(0, 9), chain(0, 4), chain(0, 7), chain(0, 3))).
