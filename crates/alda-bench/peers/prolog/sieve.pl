:- use_module(library(chr)).
:- chr_option(debug, off).
:- chr_option(optimize, full).
:- chr_constraint upto(+int), prime(+int).

upto(1) <=> true.
upto(N) <=> prime(N), M is N - 1, upto(M).
prime(I) \ prime(J) <=> J mod I =:= 0 | true.

run(Sum) :- upto(6000), aggregate_all(sum(P), find_chr_constraint(prime(P)), Sum).
