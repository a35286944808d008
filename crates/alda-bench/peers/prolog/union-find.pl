:- use_module(library(chr)).
:- chr_option(debug, off).
:- chr_option(optimize, full).
:- chr_constraint make(+int), union(+int, +int), find(+int, ?int), link(+int, +int),
    root(+int, +int), parent(+int, +int).

make(A) <=> root(A, 0).
union(A, B) <=> find(A, X), find(B, Y), link(X, Y).
parent(A, B), find(A, X) <=> find(B, X), parent(A, X).
root(B, _) \ find(B, X) <=> X = B.
link(A, A) <=> true.
link(A, B), root(A, M), root(B, N) <=> M >= N | parent(B, A), Rank is max(M, N + 1), root(A, Rank).
link(B, A), root(A, M), root(B, N) <=> M >= N | parent(B, A), Rank is max(M, N + 1), root(A, Rank).

scattered(I) :- A is I * I mod 99991, B is I * 7919 mod 100000, union(A, B).

run(Sum) :-
    numlist(0, 99999, Elements), maplist(make, Elements), maplist(scattered, Elements),
    aggregate_all(sum(Element + Rank), find_chr_constraint(root(Element, Rank)), Sum).
