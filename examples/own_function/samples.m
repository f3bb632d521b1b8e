% Forty made-up points in two classes that overlap, for hinge.m.

k = (1:40)';
A = [ones(40, 1), sin(k), cos(3 * k)];
y = sign (A * [0.2; 1; -1] + 0.6 * sin (7 * k));
