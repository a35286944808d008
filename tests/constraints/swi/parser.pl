:- use_module(library(chr)).
:- use_module(twin).
:- chr_constraint word/2, span/3, finish/1, parse/1.

word(I, n) ==> V1 is I + 1, span(I, V1, n).
span(I, J, A), word(J, '+'), span(K, M, B) ==> K =:= J + 1 | span(I, M, t(A, B)).
finish(N), span(0, N, Tree) ==> parse(Tree).
finish(_) \ span(_, _, _) <=> true.
finish(_) \ word(_, _) <=> true.

main :-
    show([], (word(0, n), word(1, '+'), word(2, n), word(3, '+'), word(4, n), word(5, '+'), word(6, n), finish(7))).
