:- use_module(library(chr)).
:- use_module(twin).
:- chr_constraint path/3, edge/3.

path(X, Y, A) \ path(X, Y, B) <=> A =< B | true.
edge(X, Y, D) ==> path(X, Y, D).
edge(X, Y, A), path(Y, Z, B) ==> V1 is A + B, path(X, Z, V1).

main :-
    show([], (edge(a, b, 1), edge(b, c, 2), edge(c, a, 4), edge(a, c, 7), edge(c, d, 1))).
