using System.Runtime.CompilerServices;
using GpuSurv.Runtime.Backends;

namespace GpuSurv.Engine.Steps;

/// <summary>Newton's equations over the set of one baseline at a time, written out on the host.</summary>
internal sealed class JumpEquations(StepProblem problem)
{
    // Where the loss is straight, damping keeps a step within the inverse of this share of the jump, or of Λ if the
    // jump would grow.
    private const double Damping = 1e-4;

    // The order of a baseline's entries in a parcel.
    private const int SetEntry = 0;
    private const int JumpsEntry = 1;
    private const int GradientEntry = 2;
    private const int FirstHessianEntry = 3;

    private readonly int[] ranks = new int[problem.ByStratum.Max(rows => rows.NodeCount)];
    private readonly JumpHessian hessian = new();
    private int nodes;

    /// <summary>The nodes of the set. The other members are by place in it.</summary>
    public int[] Set { get; private set; } = [];

    public double[] Jumps { get; private set; } = [];

    public double[] Gradient { get; private set; } = [];

    /// <summary>The damped Hessian.</summary>
    public UpperTriangle Matrix { get; } = new();

    /// <summary>For each node, how many jumps of the set lie at it or before.</summary>
    public ReadOnlySpan<int> Ranks => ranks.AsSpan(0, nodes);

    /// <summary>
    /// Adds what a baseline's equations need to a parcel, and returns its first entry. The baseline's set must be
    /// chosen, and its status read.
    /// </summary>
    public static int Request(StepBatch batch, int baseline, Parcel parcel)
    {
        StepState state = batch.StateOf(baseline);
        int first = parcel.Add(state.Set, batch.SetSize(baseline));
        parcel.Add(state.Jumps, state.Data.NodeCount);
        parcel.Add(state.Gradient, state.Data.NodeCount);
        JumpHessian.Request(batch.RowsOf(baseline), state, parcel);
        return first;
    }

    /// <summary>An array's values at the nodes of a set.</summary>
    public static double[] AtSet(ReadOnlySpan<double> byNode, int[] set)
    {
        double[] values = new double[set.Length];
        for (int j = 0; j < set.Length; j++)
            values[j] = byNode[set[j]];
        return values;
    }

    /// <summary>The other way, with zeros outside the set.</summary>
    public static void Spread(double[] values, int[] set, Span<double> byNode)
    {
        byNode.Clear();
        for (int j = 0; j < set.Length; j++)
            byNode[set[j]] = values[j];
    }

    /// <summary>From what <see cref="Request"/> asked for, once it is fetched.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Load(StratumRows rows, Parcel parcel, int firstEntry)
    {
        int[] set = [.. parcel.IntsOf(firstEntry + SetEntry)];
        Set = set;
        nodes = rows.NodeCount;
        int rank = 0;
        for (int k = 0; k < nodes; k++)
        {
            if (rank < set.Length && set[rank] == k)
                rank++;
            ranks[k] = rank;
        }

        Jumps = AtSet(parcel.DoublesOf(firstEntry + JumpsEntry), set);
        Gradient = AtSet(parcel.DoublesOf(firstEntry + GradientEntry), set);
        Matrix.Reset(set.Length);
        hessian.Fill(rows, parcel, firstEntry + FirstHessianEntry, ranks, Matrix);
        double total = Jumps.Sum();
        for (int j = 0; j < set.Length; j++)
            Matrix[j, j] += Damping * Math.Abs(Gradient[j]) / (Gradient[j] > 0 ? Jumps[j] : total);
    }
}
