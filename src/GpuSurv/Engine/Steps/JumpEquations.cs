using System.Runtime.CompilerServices;

namespace GpuSurv.Engine.Steps;

/// <summary>Newton's equations over the set of one baseline at a time, written out on the host.</summary>
internal sealed class JumpEquations(StepBatch batch)
{
    // Where the loss is straight, damping keeps a step within the inverse of this share of the jump, or of Λ if the
    // jump would grow.
    private const double Damping = 1e-4;

    private readonly double[] byNode = new double[batch.Problem.ByStratum.Max(rows => rows.NodeCount)];
    private readonly int[] ranks = new int[batch.Problem.ByStratum.Max(rows => rows.NodeCount)];

    public JumpHessian Hessian { get; } = new(batch);

    /// <summary>The baseline that was last loaded.</summary>
    public StepState State { get; private set; }

    /// <summary>The nodes of the set. The other members are by place in it.</summary>
    public int[] Set { get; private set; } = [];

    public double[] Jumps { get; private set; } = [];

    public double[] Gradient { get; private set; } = [];

    /// <summary>The damped Hessian.</summary>
    public UpperTriangle Matrix { get; } = new();

    /// <summary>For each node, how many jumps of the set lie at it or before.</summary>
    public ReadOnlySpan<int> Ranks => ranks.AsSpan(0, State.Data.NodeCount);

    /// <summary>The baseline's set must be chosen, and its status read.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Load(int baseline)
    {
        State = batch.StateOf(baseline);
        int[] set = new int[batch.SetSize(baseline)];
        batch.Workspace.Download(State.Set, set);
        Set = set;
        int nodes = State.Data.NodeCount;
        int rank = 0;
        for (int k = 0; k < nodes; k++)
        {
            if (rank < set.Length && set[rank] == k)
                rank++;
            ranks[k] = rank;
        }

        Jumps = Read(State.Jumps, set);
        Gradient = Read(State.Gradient, set);
        Matrix.Reset(set.Length);
        Hessian.Fill(baseline, ranks, Matrix);
        double total = Jumps.Sum();
        for (int j = 0; j < set.Length; j++)
            Matrix[j, j] += Damping * Math.Abs(Gradient[j]) / (Gradient[j] > 0 ? Jumps[j] : total);
    }

    /// <summary>An array's values at the nodes of a set.</summary>
    public double[] Read(Doubles array, int[] set)
    {
        if (set.Length > 0)
            batch.Workspace.Download(array, byNode.AsSpan(0, set[^1] + 1));
        return Array.ConvertAll(set, k => byNode[k]);
    }

    /// <summary>Gives a baseline a step that is zero outside a set.</summary>
    public void WriteStep(in StepState baseline, int[] set, double[] step)
    {
        Span<double> values = byNode.AsSpan(0, baseline.Data.NodeCount);
        values.Clear();
        for (int j = 0; j < set.Length; j++)
            values[set[j]] = step[j];
        batch.Workspace.Upload(baseline.Step, values);
    }
}
