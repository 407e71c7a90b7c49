using System.Runtime.CompilerServices;
using GpuSurv.Engine.Solvers;

namespace GpuSurv.Families.Effects;

/// <summary>
/// Newton's step with no jump falling below zero. It maximises g'δ − δ'(I + R)δ/2 under those bounds, by block
/// principal pivoting (Júdice and Pires 1994). The likelihood is not concave, so the ridge R raises the diagonal of the
/// information I by a share, the damping. That of the jumps and that of the parameters each start a little below their
/// last values, and grow until there is a step.
/// </summary>
internal sealed class BoundedStep
{
    // No damping to speak of: just enough to cover the rounding error of a pivot.
    private const double LeastDamping = 1e-11;

    // Where damping starts once it is needed. Up to twenty times that, a step is still as good as Newton's own.
    private const double FirstDamping = 1e-6;
    private const double NegligibleDamping = 20 * FirstDamping;

    // With more, a step would move nothing.
    private const double MostDamping = 1e6;

    // Light damping hardly changes a step, so it grows fast. Heavy damping shortens the step, so it grows with care.
    private const double HeavyDamping = 1e-2;
    private const double LightGrowth = 10;
    private const double HeavyGrowth = 3;

    // From one step to the next. It undoes a few rounds of growth, so that a step near the maximum is undamped.
    private const double Decay = 30;

    // A failed line search has already tried shorter steps, so the next direction must differ a great deal.
    private const double GrowthAfterFailure = 1e3;
    private const double JumpDampingAfterFailure = 1e-3;
    private const double ParameterDampingAfterFailure = 1;

    // These scale the ridge of a coordinate with next to no curvature. A jump's is relative to the sum of all jumps.
    private const double LeastJumpCurvature = 1e-6;
    private const double LeastParameterCurvature = 1e-2;

    // A semidefinite information leaves each pivot the whole ridge, so one below this share of it shows a saddle.
    private const double LeastPivotShare = 0.25;

    // Pivoting mostly ends in a few exchanges, but can cycle. After half of these, any ascent within the bounds will
    // do.
    private const int MostExchanges = 25;

    // Releasing a jump for a smaller gain would follow rounding error.
    private const double LeastGainOfRelease = 1e-20;

    private double jumpDamping = LeastDamping;
    private double parameterDamping = LeastDamping;

    /// <summary>Whether the last step was Newton's own, or nearly so.</summary>
    public bool IsUndamped => Math.Max(jumpDamping, parameterDamping) <= NegligibleDamping;

    /// <summary>After a step that failed, makes the next ones shorter. False if they cannot be.</summary>
    public bool Shorten()
    {
        jumpDamping = Math.Max(JumpDampingAfterFailure, GrowthAfterFailure * jumpDamping);
        parameterDamping = Math.Max(ParameterDampingAfterFailure, GrowthAfterFailure * parameterDamping);
        return Math.Min(jumpDamping, parameterDamping) < MostDamping;
    }

    /// <summary>The change of each group's total and each parameter; null if no damping gives one.</summary>
    public double[]? Find(EffectInformation information, bool[] free, CancellationToken cancellation)
    {
        jumpDamping = Lower(jumpDamping);
        parameterDamping = Lower(parameterDamping);
        while (Math.Max(jumpDamping, parameterDamping) < MostDamping)
        {
            if (Attempt(information, free, cancellation, out bool jumpsAreToBlame) is { } step)
                return step;
            if (jumpsAreToBlame)
                jumpDamping = Raise(jumpDamping);
            else
                parameterDamping = Raise(parameterDamping);
        }

        return null;
    }

    private static double Lower(double damping) => damping > NegligibleDamping ? damping / Decay : LeastDamping;

    private static double Raise(double damping) =>
        Math.Max(FirstDamping, damping * (damping < HeavyDamping ? LightGrowth : HeavyGrowth));

    /// <summary>Stops the groups that a step takes past their bounds, and says whether there were any.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static bool Bind(JumpSupport support, double[] step, bool[] moves)
    {
        bool any = false;
        for (int group = 0; group < support.Groups.Length; group++)
        {
            if (moves[group] && step[group] < -support.LargestFall(group))
            {
                moves[group] = false;
                any = true;
            }
        }

        return any;
    }

    /// <summary>Frees the groups on their bounds that would gain by rising, and says whether there were any.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static bool Release(
        EffectInformation information,
        double[] diagonal,
        double[] ridge,
        double[] step,
        bool[] moves
    )
    {
        double[] gradient = GradientAfter(information, step);
        bool any = false;
        for (int group = 0; group < information.Groups; group++)
        {
            double slope = gradient[group] - ridge[group] * step[group];
            if (!moves[group] && slope > 0 && slope * slope > LeastGainOfRelease * Math.Abs(diagonal[group]))
            {
                moves[group] = true;
                any = true;
            }
        }

        return any;
    }

    /// <summary>The gradient of the quadratic model after a step: g − Iδ.</summary>
    private static double[] GradientAfter(EffectInformation information, double[] step) =>
        [.. information.Gradient.Zip(information.Times(step), (slope, change) => slope - change)];

    /// <summary>The step under the present damping; null if that is too little.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double[]? Attempt(
        EffectInformation information,
        bool[] free,
        CancellationToken cancellation,
        out bool jumpsAreToBlame
    )
    {
        double[] diagonal = information.Diagonal();
        double[] ridge = Ridge(information.Support, diagonal);
        bool[] moves = [.. Enumerable.Repeat(true, information.Groups), .. free];
        jumpsAreToBlame = true;
        for (int exchange = 0; exchange < MostExchanges; exchange++)
        {
            cancellation.ThrowIfCancellationRequested();
            var system = new NewtonSystem(information, moves, ridge, a => ridge[a] * LeastPivotShare);
            if (system.FirstLeftOut is { } leftOut)
            {
                jumpsAreToBlame = leftOut < information.Groups;
                return null;
            }

            double[] step = new double[moves.Length];
            for (int group = 0; group < information.Groups; group++)
                step[group] = moves[group] ? 0 : -information.Support.LargestFall(group);
            (double[] rest, double[]? notPositive) = system.Solve(GradientAfter(information, step));
            if (notPositive is not null)
            {
                jumpsAreToBlame = system.JumpsAreToBlame(notPositive);
                return null;
            }

            for (int a = 0; a < step.Length; a++)
                step[a] += rest[a];

            // Binding and releasing at once can cycle, so a jump is released only when none has to be bound.
            if (Bind(information.Support, step, moves))
                continue;
            bool ascends = Cholesky.Dot(information.Gradient, step, step.Length) >= 0;
            bool willDo = ascends && exchange >= MostExchanges / 2;
            if (willDo || !Release(information, diagonal, ridge, step, moves))
                return ascends ? step : null;
        }

        return null;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double[] Ridge(JumpSupport support, double[] diagonal)
    {
        double total = support.Groups.Sum(group => group.Total);
        double leastOfJump = LeastJumpCurvature / (total * total);
        double[] ridge = new double[diagonal.Length];
        for (int a = 0; a < ridge.Length; a++)
        {
            ridge[a] =
                a < support.Groups.Length
                    ? jumpDamping * Math.Max(Math.Abs(diagonal[a]), leastOfJump)
                    : parameterDamping * Math.Max(Math.Abs(diagonal[a]), LeastParameterCurvature);
        }

        return ridge;
    }
}
