:- use_module(library(chr)).
:- use_module(twin).
:- chr_constraint ordered/1, equal/1, holds/2.

ordered(T) \ ordered(T) <=> true.
equal(T) \ equal(T) <=> true.
ordered(int) <=> true.
equal(int) <=> true.
equal(t(list, T)) <=> equal(T).
ordered(t(pair, A, B)) <=> ordered(A), ordered(B).
equal(t(pair, A, B)) <=> equal(A), equal(B).
equal(t(function, _, _)) <=> fail.
ordered(T) ==> equal(T).
holds(C, A) \ holds(C, B) <=> A = B.

main :-
    show([T, A], (ordered(T), T = t(pair, A, t(pair, int, A)))),
    show([T, A, B], (equal(t(list, T)), T = t(function, A, B))),
    show([C, A, D, B], (holds(C, A), holds(D, t(list, B)), equal(A), C = D)).
