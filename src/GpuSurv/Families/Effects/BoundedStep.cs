using System.Runtime.CompilerServices;

namespace GpuSurv;

/// <summary>
/// Newton's step with no jump falling below zero, by block principal pivoting (Júdice and Pires 1994). The likelihood
/// is not concave, so the jumps' and the parameters' curvatures are each raised as far as needed, starting from a
/// little less than the last time.
/// </summary>
internal sealed class BoundedStep
{
    private const double Least = 1e-11,
        First = 1e-6,
        Most = 1e6;
    private const int MostExchanges = 25;

    private double jumpDamping = Least,
        parameterDamping = Least;

    /// <summary>Whether the last step was Newton's own, or nearly so.</summary>
    public bool IsUndamped => Math.Max(jumpDamping, parameterDamping) <= 20 * First;

    /// <summary>After a step that failed, makes the next ones shorter. False if they cannot be.</summary>
    public bool Shorten()
    {
        (jumpDamping, parameterDamping) = (Math.Max(1e-3, 1e3 * jumpDamping), Math.Max(1, 1e3 * parameterDamping));
        return Math.Min(jumpDamping, parameterDamping) < Most;
    }

    /// <summary>The change of each group's total and each parameter; null if no damping gives one.</summary>
    public double[]? Find(EffectInformation information, bool[] free, CancellationToken cancellation)
    {
        (jumpDamping, parameterDamping) = (Lower(jumpDamping), Lower(parameterDamping));
        while (Math.Max(jumpDamping, parameterDamping) < Most)
        {
            if (Attempt(information, free, cancellation) is { } step)
                return step;
        }

        return null;
    }

    private static double Lower(double damping) => damping > 20 * First ? damping / 30 : Least;

    private static double Raise(double damping) => Math.Max(First, damping * (damping < 1e-2 ? 10 : 3));

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double[]? Attempt(EffectInformation information, bool[] free, CancellationToken cancellation)
    {
        (JumpSupport support, double[] gradient, double[] diagonal) = (
            information.Support,
            information.Gradient,
            information.Diagonal()
        );
        int groups = support.Groups.Length,
            size = gradient.Length;
        double total = support.Groups.Sum(group => group.Total);
        double[] ridge = new double[size],
            step = new double[size];
        bool[] moves = new bool[size];
        for (int a = 0; a < size; a++)
        {
            ridge[a] =
                a < groups
                    ? jumpDamping * Math.Max(Math.Abs(diagonal[a]), 1e-6 / (total * total))
                    : parameterDamping * Math.Max(Math.Abs(diagonal[a]), 1e-2);
            moves[a] = a < groups || free[a - groups];
        }

        for (int exchange = 0; exchange < MostExchanges; exchange++)
        {
            cancellation.ThrowIfCancellationRequested();
            for (int a = 0; a < size; a++)
                step[a] = a < groups && !moves[a] ? -support.Room(a) : 0;
            var system = new NewtonSystem(information, moves, ridge, a => ridge[a] / 4);
            if (system.FirstLeftOut is { } leftOut)
                return Damp(jumps: leftOut < groups);
            (double[] solved, double[]? notPositive) = system.Solve(Remaining(information, step));
            if (notPositive is not null)
                return Damp(system.JumpsAreToBlame(notPositive));
            for (int a = 0; a < size; a++)
                step[a] += solved[a];

            // Binding and releasing at once can cycle, so a jump is released only when none has to be bound.
            bool changed = false;
            for (int a = 0; a < groups; a++)
            {
                if (moves[a] && step[a] < -support.Room(a))
                    (moves[a], changed) = (false, true);
            }

            bool feasible = !changed,
                ascends = Dot(gradient, step) >= 0;
            bool mayRelease = feasible && (exchange < MostExchanges / 2 || !ascends);
            double[] remaining = mayRelease ? Remaining(information, step) : [];
            for (int a = 0; a < groups && mayRelease; a++)
            {
                double pull = remaining[a] - ridge[a] * step[a];
                if (!moves[a] && pull > 0 && pull * pull > 1e-20 * Math.Abs(diagonal[a]))
                    (moves[a], changed) = (true, true);
            }

            if (!changed && ascends)
                return step;
            if (!changed)
                break;
        }

        return Damp(jumps: true);
    }

    /// <summary>Gives up an attempt, and raises the damping of the jumps or of the parameters for the next.</summary>
    private double[]? Damp(bool jumps)
    {
        if (jumps)
            jumpDamping = Raise(jumpDamping);
        else
            parameterDamping = Raise(parameterDamping);
        return null;
    }

    /// <summary>The gradient of the quadratic model after a step.</summary>
    private static double[] Remaining(EffectInformation information, double[] step) =>
        [.. information.Gradient.Zip(information.Times(step), (slope, change) => slope - change)];

    private static double Dot(double[] a, double[] b) => Cholesky.Dot(a, b, a.Length);
}
