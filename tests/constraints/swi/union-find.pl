:- use_module(library(chr)).
:- use_module(twin).
:- chr_constraint make/1, union/2, arrow/2, find/2, root/2, link/2.

make(A) <=> root(A, 0).
union(A, B) <=> find(A, X), find(B, Y), link(X, Y).
arrow(A, B), find(A, X) <=> find(B, X), arrow(A, X).
root(B, _) \ find(B, X) <=> X = B.
link(A, A) <=> true.
link(A, B), root(A, N), root(B, M) <=> N >= M | arrow(B, A), V1 is max(N, M + 1), root(A, V1).
link(B, A), root(A, N), root(B, M) <=> N >= M | arrow(B, A), V1 is max(N, M + 1), root(A, V1).

main :-
    show([], (make(1), make(2), make(3), make(4), make(5), make(6), union(1, 2), union(3, 4), union(2, 4), union(5, 6), union(1, 3))),
    show([X, Y, Z], (make(1), make(2), make(3), union(1, 2), find(2, X), find(3, Y), find(9, Z))).
