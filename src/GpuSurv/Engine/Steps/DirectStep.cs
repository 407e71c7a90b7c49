using System.Runtime.CompilerServices;

namespace GpuSurv;

/// <summary>
/// Newton's step for the jumps from a factorised Hessian, on the host, by an active-set method (Lawson and Hanson
/// 1974). Late entry and changing covariates make the Hessian singular, and very unequal risks or weights spread it
/// over many powers of ten. Conjugate gradients then fail or crawl, but few jumps are positive, so the matrix is small.
/// </summary>
internal sealed class DirectStep(Workspace workspace, StepProblem problem, StepState state)
{
    /// <summary>
    /// Two triangles of this size take 40 MB. Larger sets come from exact times, which conjugate gradients suit.
    /// </summary>
    public const int LargestSet = 2000;

    // Each round factorises afresh. What is left undone waits for the next step.
    private const int MostRounds = 6;

    // Where the loss is straight, damping keeps a step within the inverse of this share of the jump, or of Λ if the
    // jump would grow.
    private const double Damping = 1e-4;

    // A jump leaves its bound if the quadratic model pulls on it by this share of its gradient.
    private const double LeastPull = 0.01;

    // An event's interval counts as emptied if a step leaves this share of its jumps' sum.
    private const double EmptiedShare = 0.01;

    private readonly JumpHessian hessian = new(workspace, problem, state);
    private readonly UpperTriangle matrix = new();
    private readonly ShrinkingCholesky factor = new();
    private readonly int[] ranks = new int[problem.NodeCount];
    private readonly double[] byNode = new double[problem.NodeCount];

    // By place in the set: the jump's node, its size and gradient, its step, the least step, and whether the step is
    // held at that.
    private int[] set = [];
    private double[] jumps = [];
    private double[] gradient = [];
    private double[] step = [];
    private double[] bounds = [];
    private bool[] held = [];

    /// <summary>
    /// Writes the step that minimises the quadratic model over the fit's set, and returns the loss's slope along it.
    /// </summary>
    /// <param name="fit">Its set must be chosen.</param>
    /// <param name="size">Of that set.</param>
    /// <param name="latestFirst">As <see cref="StepSupport.LatestFirst"/>.</param>
    public double Find(int fit, int size, int[] latestFirst)
    {
        Load(fit, size);
        step = new double[size];
        bounds = Array.ConvertAll(jumps, jump => -jump);
        held = new bool[size];
        int[] intervals = ShortestIntervals(latestFirst);
        double[] slopes = gradient;
        for (int round = 0; round < MostRounds; round++)
        {
            Descend(slopes);
            bool lifted = KeepEventsPossible(intervals);
            slopes = matrix.Times(step);
            UpperTriangle.AddMultiple(slopes, 1, gradient);
            if (!Release(slopes) && !lifted)
                break;
        }

        Store(fit, step);
        return UpperTriangle.Dot(gradient, step);
    }

    /// <summary>Prepares <see cref="Respond"/> for one fit.</summary>
    public void Factorise(int fit, int size)
    {
        Load(fit, size);
        factor.Factorise(matrix, [.. Enumerable.Range(0, size)]);

        // Two jumps can serve the same events at the same cost, as they often do with late entry and coefficients of
        // zero. Any change of a coefficient then moves all their mass to one: the profile has a kink, and its curvature
        // on either side is that with one held still.
        for (int j = 0; j < size; j++)
        {
            if (factor.Repeats(j, matrix[j, j]))
                factor.Remove(j);
        }
    }

    /// <summary>
    /// Writes the step that solves the equations, with the fit's remainder as their right side and no bounds.
    /// </summary>
    public void Respond(int fit)
    {
        double[] response = InSet(state.Remainder(fit));
        factor.Solve(response);
        Store(fit, response);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Load(int fit, int size)
    {
        workspace.Download(state.Sets[fit], set = new int[size]);
        for (int k = 0, rank = 0; k < ranks.Length; k++)
            ranks[k] = rank += rank < size && set[rank] == k ? 1 : 0;
        (jumps, gradient) = (InSet(state.Jumps(fit)), InSet(state.Gradient(fit)));
        matrix.Reset(size);
        hessian.Fill(fit, ranks, matrix);
        double total = jumps.Sum();
        for (int j = 0; j < size; j++)
            matrix[j, j] += Damping * Math.Abs(gradient[j]) / (gradient[j] > 0 ? jumps[j] : total);
    }

    private double[] InSet(Doubles values)
    {
        workspace.Download(values, byNode);
        return Array.ConvertAll(set, k => byNode[k]);
    }

    private void Store(int fit, double[] values)
    {
        Array.Clear(byNode);
        for (int j = 0; j < set.Length; j++)
            byNode[set[j]] = values[j];
        workspace.Upload(state.Step(fit), byNode);
    }

    /// <summary>
    /// Moves to the model's minimum over the jumps that are not held. Each that reaches its bound on the way is held
    /// there.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Descend(double[] slopes)
    {
        int[] members = [.. Enumerable.Range(0, set.Length).Where(j => !held[j])];
        factor.Factorise(matrix, members);
        double[] direction = new double[members.Length];

        // Going a share of the way to the minimum takes that share off every slope.
        for (double left = 1; left > 0; )
        {
            for (int a = 0; a < members.Length; a++)
                direction[a] = -left * slopes[members[a]];
            factor.Solve(direction);
            double Room(int a) =>
                direction[a] < 0
                    ? Math.Max(0, (bounds[members[a]] - step[members[a]]) / direction[a])
                    : double.PositiveInfinity;
            double length = 1;
            for (int a = 0; a < members.Length; a++)
                length = Math.Min(length, Room(a));
            for (int a = members.Length - 1; a >= 0; a--)
            {
                int j = members[a];
                bool stops = Room(a) <= length;
                step[j] = stops ? bounds[j] : step[j] + length * direction[a];
                held[j] |= stops;
                if (stops)
                    factor.Remove(a);
            }

            left *= 1 - length;
        }
    }

    private bool Release(double[] slopes)
    {
        bool any = false;
        for (int j = 0; j < held.Length; j++)
        {
            if (held[j] && slopes[j] < -LeastPull * Math.Abs(gradient[j]))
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
        int[] firsts = new int[set.Length];
        Array.Fill(firsts, -1);
        for (int k = 1; k < latestFirst.Length; k++)
        {
            if (latestFirst[k] > 0 && ranks[latestFirst[k] - 1] < ranks[k])
                firsts[ranks[k] - 1] = Math.Max(firsts[ranks[k] - 1], ranks[latestFirst[k] - 1]);
        }

        return firsts;
    }

    /// <summary>
    /// Raises the bounds in each event's interval that the step would empty. See <see cref="StepWall"/>.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool KeepEventsPossible(int[] firsts)
    {
        bool lifted = false;
        for (int last = 0; last < firsts.Length; last++)
        {
            double before = 0;
            double after = 0;
            for (int j = firsts[last]; j >= 0 && j <= last; j++)
            {
                before = before + jumps[j];
                after = after + (jumps[j] + step[j]);
            }
            if (!(after < EmptiedShare * before))
                continue;
            lifted = true;
            for (int j = firsts[last]; j <= last; j++)
            {
                bounds[j] = -(1 - StepWall.KeptShare) * jumps[j];
                step[j] = Math.Max(step[j], bounds[j]);
            }
        }

        return lifted;
    }
}
