using System.Runtime.CompilerServices;

namespace GpuSurv.Engine.Steps;

/// <summary>
/// Newton's step for the jumps from a factorised Hessian, on the host, by an active-set method (Lawson and Hanson
/// 1974). Late entry and changing covariates make the Hessian singular, and very unequal risks or weights spread it
/// over many powers of ten. Conjugate gradients then fail or crawl, but few jumps are positive, so the matrix is small.
/// </summary>
internal sealed class DirectStep(JumpEquations equations)
{
    /// <summary>
    /// Two triangles of this size take 40 MB. Larger sets come from exact times, which conjugate gradients suit.
    /// </summary>
    public const int LargestSet = 2000;

    // Each round factorises afresh. What is left undone waits for the next step.
    private const int MostRounds = 6;

    // A jump leaves its bound if the quadratic model pulls on it by this share of its gradient.
    private const double LeastPull = 0.01;

    // An event's interval counts as emptied if a step leaves this share of its jumps' sum.
    private const double EmptiedShare = 0.01;

    private readonly ShrinkingCholesky factor = new();

    // By place in the set: the jump's step, the least step, and whether the step is held at that.
    private double[] step = [];
    private double[] bounds = [];
    private bool[] held = [];

    /// <summary>
    /// Writes the step that minimises the quadratic model over the loaded set, and returns the loss's slope along it.
    /// </summary>
    /// <param name="latestFirst">As <see cref="StepSupport.LatestFirst"/>.</param>
    /// <param name="byNode">Takes the step.</param>
    public double Find(int[] latestFirst, Span<double> byNode)
    {
        step = new double[equations.Set.Length];
        bounds = Array.ConvertAll(equations.Jumps, jump => -jump);
        held = new bool[step.Length];
        int[] intervals = ShortestIntervals(latestFirst);
        double[] slopes = equations.Gradient;
        for (int round = 0; round < MostRounds; round++)
        {
            Descend(slopes);
            bool raisedBounds = KeepEventsPossible(intervals);
            slopes = equations.Matrix.Times(step);
            UpperTriangle.AddMultiple(slopes, 1, equations.Gradient);
            bool released = Release(slopes);
            if (!released && !raisedBounds)
                break;
        }

        JumpEquations.Spread(step, equations.Set, byNode);
        return UpperTriangle.Dot(equations.Gradient, step);
    }

    /// <summary>
    /// Moves to the model's minimum over the jumps that are not held. Each that reaches its bound on the way is held
    /// there.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Descend(double[] slopes)
    {
        int[] members = [.. Enumerable.Range(0, step.Length).Where(j => !held[j])];
        factor.Factorise(equations.Matrix, members);
        double[] direction = new double[members.Length];

        // Going a share of the way to the minimum takes that share off every slope.
        double shareLeft = 1;
        while (shareLeft > 0)
        {
            for (int a = 0; a < members.Length; a++)
                direction[a] = -shareLeft * slopes[members[a]];
            factor.Solve(direction);
            double length = 1;
            for (int a = 0; a < members.Length; a++)
                length = Math.Min(length, LengthToBound(members[a], direction[a]));
            for (int a = members.Length - 1; a >= 0; a--)
            {
                int j = members[a];
                bool stops = LengthToBound(j, direction[a]) <= length;
                step[j] = stops ? bounds[j] : step[j] + length * direction[a];
                held[j] |= stops;
                if (stops)
                    factor.Remove(a);
            }

            shareLeft *= 1 - length;
        }
    }

    private double LengthToBound(int j, double direction) =>
        direction < 0 ? Math.Max(0, (bounds[j] - step[j]) / direction) : double.PositiveInfinity;

    /// <summary>Frees the held jumps that the model pulls away from their bounds. False if there are none.</summary>
    private bool Release(double[] slopes)
    {
        bool any = false;
        for (int j = 0; j < held.Length; j++)
        {
            if (held[j] && slopes[j] < -LeastPull * Math.Abs(equations.Gradient[j]))
            {
                held[j] = false;
                any = true;
            }
        }

        return any;
    }

    /// <summary>
    /// For each place in the set, the first place of the shortest event interval that ends with it; −1 if none does.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int[] ShortestIntervals(int[] latestFirst)
    {
        ReadOnlySpan<int> ranks = equations.Ranks;
        int[] firsts = new int[step.Length];
        Array.Fill(firsts, -1);
        for (int k = 1; k < latestFirst.Length; k++)
        {
            if (latestFirst[k] == 0)
                continue;
            int first = ranks[latestFirst[k] - 1];
            int last = ranks[k] - 1;
            if (first <= last)
                firsts[last] = Math.Max(firsts[last], first);
        }

        return firsts;
    }

    /// <summary>
    /// Raises the bounds in each event's interval that the step would empty; see <see cref="JumpLimits"/>. False if
    /// there is none.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool KeepEventsPossible(int[] firsts)
    {
        double[] jumps = equations.Jumps;
        bool raised = false;
        for (int last = 0; last < firsts.Length; last++)
        {
            if (firsts[last] < 0)
                continue;
            double before = 0;
            double after = 0;
            for (int j = firsts[last]; j <= last; j++)
            {
                before += jumps[j];
                after += jumps[j] + step[j];
            }

            if (!(after < EmptiedShare * before))
                continue;
            raised = true;
            for (int j = firsts[last]; j <= last; j++)
            {
                bounds[j] = -(1 - JumpLimits.KeptShare) * jumps[j];
                step[j] = Math.Max(step[j], bounds[j]);
            }
        }

        return raised;
    }
}
