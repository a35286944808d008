:- use_module(library(chr)).
:- use_module(twin).
:- chr_constraint take/1, item/1, visit/0, fetch/2, entry/2.

take(X), item(Y) <=> X = Y.
visit, item(Y) ==> say([Y]).
fetch(K, X), entry(K, Y) <=> X = Y.

main :-
    show([A, B], (item(1), item(2), item(3), take(A), take(B))),
    show([A, B], (take(A), take(B), item(1))),
    show([], (item(1), item(2), item(3), visit)),
    show([Answer1], (entry(k, 1), entry(j, 2), entry(k, 3), fetch(k, Answer1))).
