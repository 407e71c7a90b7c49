using System.Runtime.CompilerServices;

namespace GpuSurv;

/// <summary>
/// Newton's step with no jump falling below zero, by block principal pivoting (Júdice and Pires 1994). The likelihood is not concave,
/// so the jumps' and the parameters' curvatures are each raised as far as needed, starting from a little less than the last time.
/// </summary>
internal sealed class BoundedStep
{
    private const double Least = 1e-11, First = 1e-6, Most = 1e6;
    private const int MostExchanges = 25;

    private double jumpDamping = Least, parameterDamping = Least;

    /// <summary>Whether the last step was Newton's own, or nearly so.</summary>
    public bool IsUndamped => Math.Max(jumpDamping, parameterDamping) <= 20 * First;

    /// <summary>After a step that failed, makes the next ones shorter. False if they cannot be.</summary>
    public bool Shorten()
    {
        (jumpDamping, parameterDamping) = (Math.Max(1e-3, 1e3 * jumpDamping), Math.Max(1, 1e3 * parameterDamping));
        return Math.Min(jumpDamping, parameterDamping) < Most;
    }

    /// <summary>The change of each group's total and each parameter; null if no damping gives one.</summary>
    public double[]? Find(LouisInformation information, JumpSupport support, bool[] free, CancellationToken cancellation)
    {
        (jumpDamping, parameterDamping) = (Lower(jumpDamping), Lower(parameterDamping));
        while (Math.Max(jumpDamping, parameterDamping) < Most)
        {
            if (Attempt(information.Matrix, information.Gradient, support, free, cancellation) is { } step)
                return step;
        }

        return null;
    }

    private static double Lower(double damping) => damping > 20 * First ? damping / 30 : Least;

    private static double Raise(double damping) => Math.Max(First, damping * (damping < 1e-2 ? 10 : 3));

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double[]? Attempt(double[][] matrix, double[] gradient, JumpSupport support, bool[] free, CancellationToken cancellation)
    {
        int groups = support.Groups.Length, size = gradient.Length;
        double total = support.Groups.Sum(group => group.Total);
        double[] ridge = new double[size], step = new double[size];
        bool[] moves = new bool[size];
        for (int a = 0; a < size; a++)
        {
            ridge[a] = a < groups ? jumpDamping * Math.Max(Math.Abs(matrix[a][a]), 1e-6 / (total * total)) : parameterDamping * Math.Max(Math.Abs(matrix[a][a]), 1e-2);
            moves[a] = a < groups || free[a - groups];
        }

        for (int exchange = 0; exchange < MostExchanges; exchange++)
        {
            cancellation.ThrowIfCancellationRequested();
            int[] set = [.. Enumerable.Range(0, size).Where(a => moves[a])];
            for (int a = 0; a < size; a++)
                step[a] = a < groups && !moves[a] ? -support.Room(a) : 0;
            double[][] rows = new double[set.Length][];
            double[] right = new double[set.Length];
            for (int a = 0; a < set.Length; a++)
            {
                double[] source = matrix[set[a]], row = rows[a] = new double[a + 1];
                for (int b = 0; b <= a; b++)
                    row[b] = source[set[b]];
                row[a] += ridge[set[a]];
                right[a] = gradient[set[a]] - Dot(source, step);
            }

            var factor = new Cholesky(rows, a => ridge[set[a]] / 4);
            if (Enumerable.Range(0, set.Length).Any(a => !factor.IsKept(a)))
            {
                if (set[Enumerable.Range(0, set.Length).First(a => !factor.IsKept(a))] < groups)
                    break;
                parameterDamping = Raise(parameterDamping);
                return null;
            }

            double[] solved = factor.Solve(right);
            for (int a = 0; a < set.Length; a++)
                step[set[a]] = solved[a];

            // Binding and releasing at once can cycle, so a jump is released only when none has to be bound.
            bool changed = false;
            for (int a = 0; a < groups; a++)
            {
                if (moves[a] && step[a] < -support.Room(a))
                    (moves[a], changed) = (false, true);
            }

            bool feasible = !changed, ascends = Dot(gradient, step) >= 0;
            for (int a = 0; a < groups && feasible && (exchange < MostExchanges / 2 || !ascends); a++)
            {
                double pull = gradient[a] - Dot(matrix[a], step) - ridge[a] * step[a];
                if (!moves[a] && pull > 0 && pull * pull > 1e-20 * Math.Abs(matrix[a][a]))
                    (moves[a], changed) = (true, true);
            }

            if (!changed && ascends)
                return step;
            if (!changed)
                break;
        }

        jumpDamping = Raise(jumpDamping);
        return null;
    }

    private static double Dot(double[] a, double[] b) => Cholesky.Dot(a, b, a.Length);
}
