using System.Runtime.CompilerServices;
using GpuSurv.Engine.Quadrature;

namespace GpuSurv.Families.Effects;

/// <summary>
/// Where the nodes lie. Each cell, and each cluster's shared variable, has a frame: a centre c and a lower triangular
/// scale S, which put the rule's node t at c + S·t. Frames are moved until they match the posterior's mean and
/// covariance (Naylor and Smith 1982). A cell is a block at one node of the shared variable.
/// </summary>
internal sealed class NodeFrames
{
    public const int Size = EffectKernel.FrameSize;

    // A frame that is off by less than this, in posterior standard deviations, loses next to no accuracy.
    private const double Settled = 0.06;

    // A posterior that falls between the nodes seems to have no spread, so one move shrinks a variance by this factor
    // at most.
    private const double LeastVariance = 0.1;

    // A mean beyond this share of the outermost node says only that the posterior lies further out. The frame then
    // travels, and its variance grows so that it gets there in a few moves.
    private const double EdgeShare = 0.8;
    private const double LeastVarianceAtEdge = 1.5;

    private readonly int terms;
    private readonly int blocks;
    private readonly QuadratureRule sharedRule;
    private readonly double edge;
    private readonly double[] sharedFrames;

    public NodeFrames(int clusters, EffectStructure structure, QuadratureRule rule, QuadratureRule sharedRule)
    {
        terms = structure.Terms;
        blocks = structure.Blocks;
        this.sharedRule = sharedRule;
        edge = EdgeShare * rule.Nodes[^1];
        Cells = new double[checked(clusters * blocks * sharedRule.Count * Size)];
        sharedFrames = new double[clusters * Size];
        Reset();
    }

    /// <summary>As <see cref="EffectKernel.Frames"/>.</summary>
    public double[] Cells { get; }

    /// <summary>Goes back to the prior.</summary>
    public void Reset()
    {
        MakeStandard(Cells);
        MakeStandard(sharedFrames);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double SharedScale(int cluster) => sharedFrames[cluster * Size + Entry(0, 0)];

    /// <summary>The value of a cluster's shared variable at one of its nodes.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double SharedValue(int cluster, int node) =>
        sharedFrames[cluster * Size] + SharedScale(cluster) * sharedRule.Nodes[node];

    /// <summary>Moves a cell's frame to its posterior's moments, and says whether it had to.</summary>
    public bool Adapt(int cell, ReadOnlySpan<double> moments) => Move(Cells.AsSpan(cell * Size, Size), moments, terms);

    /// <summary>The same for a cluster's shared variable. Its cells' centres follow.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool AdaptShared(int cluster, ReadOnlySpan<double> posterior)
    {
        Span<double> moments = stackalloc double[Size];
        Span<double> oldNodes = stackalloc double[sharedRule.Count];
        for (int node = 0; node < sharedRule.Count; node++)
        {
            double t = sharedRule.Nodes[node];
            moments[0] += posterior[node] * t;
            moments[Entry(0, 0)] += posterior[node] * t * t;
            oldNodes[node] = SharedValue(cluster, node);
        }

        if (!Move(sharedFrames.AsSpan(cluster * Size, Size), moments, 1))
            return false;
        for (int block = cluster * blocks; block < (cluster + 1) * blocks; block++)
        {
            for (int term = 0; term < terms; term++)
                InterpolateCentres(cluster, block * sharedRule.Count * Size + term, oldNodes);
        }

        return true;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static int Entry(int row, int column) => EffectKernel.Entry(row, column);

    private static void MakeStandard(double[] frames)
    {
        Array.Clear(frames);
        for (int frame = 0; frame < frames.Length; frame += Size)
        {
            for (int a = 0; a < EffectKernel.Dimensions; a++)
                frames[frame + Entry(a, a)] = 1;
        }
    }

    /// <summary>
    /// Carries one coordinate of a block's centres from the shared variable's old nodes to its new ones, along straight
    /// lines.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void InterpolateCentres(int cluster, int first, ReadOnlySpan<double> oldNodes)
    {
        Span<double> oldCentres = stackalloc double[oldNodes.Length];
        for (int node = 0; node < oldNodes.Length; node++)
            oldCentres[node] = Cells[first + node * Size];
        int left = 0;
        for (int node = 0; node < oldNodes.Length; node++)
        {
            double value = SharedValue(cluster, node);
            while (left < oldNodes.Length - 2 && oldNodes[left + 1] < value)
                left++;
            double share = (value - oldNodes[left]) / (oldNodes[left + 1] - oldNodes[left]);
            Cells[first + node * Size] = double.Lerp(oldCentres[left], oldCentres[left + 1], share);
        }
    }

    /// <summary>
    /// If t has the posterior mean m and covariance RR', the frame that matches has the centre c + S·m and the scale
    /// S·R.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool Move(Span<double> frame, ReadOnlySpan<double> moments, int dimensions)
    {
        Span<double> root = stackalloc double[Size];
        if (!(Factorise(moments, dimensions, root) > Settled))
            return false;
        for (int a = 0; a < dimensions; a++)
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

    /// <summary>Writes the Cholesky factor R, and returns how far m and R are from zero and the identity.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double Factorise(ReadOnlySpan<double> moments, int dimensions, Span<double> root)
    {
        double distance = 0;
        for (int a = 0; a < dimensions; a++)
        {
            double leastVariance = Math.Abs(moments[a]) > edge ? LeastVarianceAtEdge : LeastVariance;
            for (int b = 0; b <= a; b++)
            {
                double rest = moments[Entry(a, b)] - moments[a] * moments[b];
                for (int c = 0; c < b; c++)
                    rest -= root[Entry(a, c)] * root[Entry(b, c)];
                root[Entry(a, b)] = b < a ? rest / root[Entry(b, b)] : Math.Sqrt(Math.Max(rest, leastVariance));
                distance = Math.Max(distance, Math.Abs(root[Entry(a, b)] - (a == b ? 1 : 0)));
            }

            distance = Math.Max(distance, Math.Abs(moments[a]));
        }

        return distance;
    }
}
