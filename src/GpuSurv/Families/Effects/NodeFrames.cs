using System.Runtime.CompilerServices;

namespace GpuSurv;

/// <summary>
/// Where the nodes lie: for each cell, and for each cluster's shared variable, a centre and a triangular scale. They
/// are moved until they match the posterior's mean and covariance (Naylor and Smith 1982). A cell is a block at one
/// node of the shared variable.
/// </summary>
internal sealed class NodeFrames
{
    public const int Size = EffectKernel.FrameSize;

    // A frame that is off by less than this, in posterior standard deviations, loses next to no accuracy.
    private const double Settled = 0.06;

    // A posterior that falls between the nodes seems to have no spread, so one move shrinks a variance by this factor
    // at most.
    private const double LeastVariance = 0.1;

    private readonly int terms,
        blocks;
    private readonly QuadratureRule shared;
    private readonly double edge;

    public NodeFrames(int clusters, EffectStructure structure, QuadratureRule rule, QuadratureRule shared)
    {
        (terms, blocks, this.shared, edge) = (structure.Terms, structure.Blocks, shared, 0.8 * rule.Nodes[^1]);
        Cells = new double[checked(clusters * blocks * shared.Count * Size)];
        Shared = new double[clusters * Size];
        Reset();
    }

    /// <summary>As <see cref="EffectKernel.Frames"/>.</summary>
    public double[] Cells { get; }

    public double[] Shared { get; }

    /// <summary>The place of a triangle's entry in a frame, or in a cell's moments.</summary>
    public static int Entry(int row, int column) => EffectKernel.Dimensions + row * (row + 1) / 2 + column;

    /// <summary>Goes back to the prior.</summary>
    public void Reset()
    {
        foreach (double[] frames in new[] { Cells, Shared })
        {
            Array.Clear(frames);
            for (int at = 0; at < frames.Length; at += Size)
                frames[at + Entry(0, 0)] = frames[at + Entry(1, 1)] = frames[at + Entry(2, 2)] = 1;
        }
    }

    public double SharedValue(int cluster, int node) =>
        Shared[cluster * Size] + Shared[cluster * Size + Entry(0, 0)] * shared.Nodes[node];

    /// <summary>Moves a cell's frame to its posterior's moments, and says whether it had to.</summary>
    public bool Adapt(int cell, ReadOnlySpan<double> moments) => Move(Cells.AsSpan(cell * Size, Size), moments, terms);

    /// <summary>
    /// The same for a cluster's shared variable. Its cells' centres follow, by interpolation between the old nodes.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool AdaptShared(int cluster, ReadOnlySpan<double> posterior)
    {
        Span<double> moments = stackalloc double[Size],
            before = stackalloc double[shared.Count],
            centres = stackalloc double[shared.Count];
        for (int node = 0; node < shared.Count; node++)
        {
            moments[0] += posterior[node] * shared.Nodes[node];
            moments[Entry(0, 0)] += posterior[node] * shared.Nodes[node] * shared.Nodes[node];
            before[node] = SharedValue(cluster, node);
        }

        if (!Move(Shared.AsSpan(cluster * Size, Size), moments, 1))
            return false;
        for (int series = 0; series < blocks * terms; series++)
        {
            int first = (cluster * blocks + series / terms) * shared.Count * Size + series % terms;
            for (int node = 0; node < shared.Count; node++)
                centres[node] = Cells[first + node * Size];
            for (int node = 0, left = 0; node < shared.Count; node++)
            {
                double now = SharedValue(cluster, node);
                while (left < shared.Count - 2 && before[left + 1] < now)
                    left++;
                Cells[first + node * Size] = double.Lerp(
                    centres[left],
                    centres[left + 1],
                    (now - before[left]) / (before[left + 1] - before[left])
                );
            }
        }

        return true;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool Move(Span<double> frame, ReadOnlySpan<double> moments, int size)
    {
        Span<double> root = stackalloc double[Size];
        double off = 0;
        for (int a = 0; a < size; a++)
        {
            for (int b = 0; b <= a; b++)
            {
                double rest = moments[Entry(a, b)] - moments[a] * moments[b];
                for (int c = 0; c < b; c++)
                    rest -= root[Entry(a, c)] * root[Entry(b, c)];

                // A mean at the outermost nodes says only that the posterior lies beyond them: travel, and do not
                // shrink yet.
                root[Entry(a, b)] =
                    b < a
                        ? rest / root[Entry(b, b)]
                        : Math.Sqrt(Math.Max(rest, Math.Abs(moments[a]) > edge ? 1.5 : LeastVariance));
                off = Math.Max(off, Math.Abs(root[Entry(a, b)] - (a == b ? 1 : 0)));
            }

            off = Math.Max(off, Math.Abs(moments[a]));
        }

        if (!(off > Settled))
            return false;
        for (int a = 0; a < size; a++)
        {
            for (int b = 0; b <= a; b++)
            {
                frame[a] += frame[Entry(a, b)] * moments[b];
                double product = 0;
                for (int c = b; c <= a; c++)
                    product += frame[Entry(a, c)] * root[Entry(c, b)];
                frame[Entry(a, b)] = product;
            }
        }

        return true;
    }
}
