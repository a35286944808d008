:- use_module(library(chr)).
:- chr_option(debug, off).
:- chr_option(optimize, full).
:- chr_constraint draw(+int, +, ?), confused(?), attack_all(+int, +int, ?).

attack(A, _, A).
attack(A, Distance, B) :- A - B =:= Distance.
attack(A, Distance, B) :- B - A =:= Distance.

draw(0, _, Qs) <=> Qs = [].
draw(N, Columns, Qs) <=> member(Q, Columns), Qs = [Q|Rest], M is N - 1, draw(M, Columns, Rest).
confused([]) <=> true.
confused([Q|Rest]) <=> attack_all(Q, 1, Rest), confused(Rest).
attack_all(_, _, []) <=> true.
attack_all(A, Distance, [B|Rest]) <=> attack(A, Distance, B), Next is Distance + 1, attack_all(A, Next, Rest).

run(Sum) :- numlist(1, 70, Columns), aggregate_all(sum(Q), (confused(Qs), draw(70, Columns, Qs), Qs = [Q|_]), Sum).
