using System.Runtime.CompilerServices;

namespace GpuSurv;

/// <summary>A value of every parameter.</summary>
/// <param name="Parameters">As <see cref="EffectStructure"/> orders them.</param>
/// <param name="Jumps">For each slot of the grid, at the covariates' means.</param>
internal sealed record EffectPoint(double[] Parameters, double[] Jumps);

/// <summary>
/// Takes one block's rows of <see cref="EffectKernel.Table"/>. The first now holds the joint posterior times the
/// cluster's weight.
/// </summary>
internal interface IPosteriorReader
{
    /// <param name="block">Counted over all clusters.</param>
    /// <param name="table">Rows of <see cref="Integrator.Width"/> numbers.</param>
    /// <param name="shared">The posterior weights of the shared variable's nodes, times the cluster's weight.</param>
    void Read(int block, Span<double> table, ReadOnlySpan<double> shared);
}

/// <summary>
/// The E-step: integrates out each cluster's effects by adaptive quadrature on a back end, in waves of bounded memory.
/// </summary>
internal sealed class Integrator
{
    private const int MostPasses = 40;

    private readonly Workspace workspace;
    private readonly CancellationToken cancellation;
    private readonly QuadratureRule shared;
    private readonly NodeFrames frames;
    private readonly List<int> waves = [0];
    private readonly double[] table,
        moments,
        strands,
        posterior;
    private readonly int[] pending;
    private readonly int blocks;
    private EffectKernel kernel;
    private double sharedLoading;

    public Integrator(ClusterLayout layout, int nodes, Workspace workspace, Job job)
    {
        (Layout, this.workspace, cancellation, blocks) = (layout, workspace, job.Cancellation, layout.Structure.Blocks);
        QuadratureRule rule = QuadratureRule.GaussHermite(nodes);
        shared = QuadratureRule.GaussHermite(layout.Structure.Nested ? nodes : 1);
        double[][] product = ProductRule(rule, layout.Structure.Terms);
        CellWidth = product[0].Length;
        frames = new NodeFrames(layout.Clusters, layout.Structure, rule, shared);

        // A CPU's wave stays in its cache; a device's is large enough to fill it.
        long room = (job.Backend.Kind == BackendKind.Cpu ? 1 << 16 : 1 << 22) / Width,
            mostRows = 0;
        int mostCells = 0;
        for (int end = 1; end <= layout.Clusters; end++)
        {
            long rows = layout.TableRow(end * blocks) - layout.TableRow(waves[^1] * blocks);
            (mostRows, mostCells) = (
                Math.Max(mostRows, rows),
                Math.Max(mostCells, (end - waves[^1]) * CellsPerCluster)
            );
            if (rows >= room || end == layout.Clusters)
                waves.Add(end);
        }

        if (mostRows * Width > 1 << 28)
            throw new InputException(
                $"The largest cluster is too large to integrate with {nodes} nodes in each dimension. Use fewer nodes or fewer random slopes."
            );
        MemoryBudget.Require(
            2 * sizeof(double) * mostRows * Width,
            "The largest cluster",
            "Use fewer nodes or fewer random slopes."
        );
        (table, moments, pending) = (
            new double[mostRows * Width],
            new double[mostCells * NodeFrames.Size],
            new int[mostCells]
        );
        (strands, posterior) = (new double[layout.Strands * EffectKernel.StrandSize], new double[shared.Count]);
        (Risks, LogIntegrals) = (new double[layout.Pieces.Length], new double[layout.Clusters]);
        kernel = new EffectKernel
        {
            Rule = workspace.NewRows(product.Length, CellWidth),
            Nodes = CellWidth,
            SharedNodes = shared.Count,
            Terms = layout.Structure.Terms,
            EpisodeStarts = workspace.Copy(layout.EpisodeStarts),
            StrandStarts = workspace.Copy(layout.StrandStarts),
            Kinds = workspace.Copy(Array.ConvertAll(layout.Episodes, episode => episode.Kind)),
            Types = workspace.Copy(Array.ConvertAll(layout.Episodes, episode => episode.Type)),
            Counts = workspace.Copy(Array.ConvertAll(layout.Episodes, episode => episode.Count)),
            Transforms = workspace.Copy([
                .. layout.Structure.Transforms.SelectMany(transform =>
                    new[] { transform.Family.Rate, transform.Family.Power }
                ),
            ]),
            Strands = new(workspace.NewDoubles(strands.Length), EffectKernel.StrandSize),
            Cells = workspace.NewInts(mostCells),
            Frames = new(workspace.NewDoubles(moments.Length), NodeFrames.Size),
            Moments = new(workspace.NewDoubles(moments.Length), NodeFrames.Size),
            Table = new(workspace.NewDoubles(table.Length), Width),
        };
        workspace.Upload(kernel.Rule, product);
    }

    public ClusterLayout Layout { get; }

    /// <summary>The padded number of a cell's nodes.</summary>
    public int CellWidth { get; }

    public int SharedNodes => shared.Count;

    /// <summary>The nodes of all of a block's cells.</summary>
    public int Width => CellWidth * shared.Count;

    /// <summary>exp(β'x) for each piece, at the point that was set.</summary>
    public double[] Risks { get; }

    /// <summary>The baselines at each slot, at that point.</summary>
    public double[] Cumulative { get; private set; } = [];

    /// <summary>Each cluster's log-likelihood from the last integration, without the counts' factorials.</summary>
    public double[] LogIntegrals { get; }

    private int CellsPerCluster => blocks * shared.Count;

    /// <summary>A strand's expected events with no random effect, in its first or second stretch.</summary>
    public double Mass(int strand, int stretch) => strands[strand * EffectKernel.StrandSize + stretch];

    public void ResetNodes() => frames.Reset();

    /// <param name="point">Where to integrate next.</param>
    /// <param name="leastMass">Stands in for a smaller mass of a second stretch.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Set(EffectPoint point, double leastMass = 0)
    {
        (EffectStructure structure, double[] parameters) = (Layout.Structure, point.Parameters);
        double[] cumulative = Cumulative = Layout.Grid.Accumulate(point.Jumps);
        sharedLoading = structure.SharedLoading(parameters);
        Array.Clear(strands);
        for (int episode = 0; episode < Layout.Episodes.Length; episode++)
        {
            int type = Layout.Episodes[episode].Type,
                firstLoading = structure.ParameterOf(structure.Nested ? type : 0, 0, 0);
            int[] coefficients = structure.CoefficientOf[type];
            for (int strand = Layout.StrandStarts[episode]; strand < Layout.StrandStarts[episode + 1]; strand++)
            {
                Span<double> values = strands.AsSpan(strand * EffectKernel.StrandSize, EffectKernel.StrandSize);
                for (int at = Layout.PieceStarts[strand]; at < Layout.PieceStarts[strand + 1]; at++)
                {
                    Piece piece = Layout.Pieces[at];
                    ReadOnlySpan<double> row = Layout.Row(piece.Row);
                    double predictor = 0;
                    for (int j = 0; j < row.Length; j++)
                        predictor += row[j] * parameters[coefficients[j]];
                    double risk = Risks[at] = Math.Exp(predictor);
                    values[0] += risk * (cumulative[piece.Middle] - cumulative[piece.From]);
                    values[1] += risk * (cumulative[piece.To] - cumulative[piece.Middle]);
                }

                values[1] = Math.Max(values[1], leastMass);
                for (int term = 0, loading = firstLoading; term < structure.Terms; term++)
                {
                    for (int variable = 0; variable <= term; variable++)
                        values[2 + variable] += Layout.Term(strand, term) * parameters[loading++];
                }
            }
        }

        workspace.Upload(kernel.Strands.Start, strands);
    }

    /// <summary>
    /// The log-likelihood at the point that was set. Without adapting, the nodes stay put, and it is a smooth function
    /// of the point.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double Integrate(bool adapt, IPosteriorReader? reader)
    {
        double sum = 0;
        for (int wave = 1; wave < waves.Count; wave++)
        {
            cancellation.ThrowIfCancellationRequested();
            int first = waves[wave - 1],
                end = waves[wave],
                count = (end - first) * CellsPerCluster;
            (kernel.FirstBlock, kernel.FirstRow) = (first * blocks, Layout.TableRow(first * blocks));
            for (int cell = 0; cell < count; cell++)
                pending[cell] = cell;
            for (int pass = 1; count > 0; pass++)
            {
                Launch(first, end, count);
                count = adapt && pass < MostPasses ? Adapt(first, count) : 0;
            }

            if (reader is not null)
                workspace.Download(
                    kernel.Table.Start,
                    table.AsSpan(0, (int)(Layout.TableRow(end * blocks) - kernel.FirstRow) * Width)
                );
            for (int cluster = first; cluster < end; cluster++)
            {
                sum += Layout.Weights[cluster] * (LogIntegrals[cluster] = Combine(cluster, first));
                if (reader is not null)
                    Hand(cluster, reader);
            }
        }

        return sum;
    }

    /// <summary>
    /// The coordinates of the tensor product of a rule, then each node's log weight over the normal density's kernel.
    /// </summary>
    private static double[][] ProductRule(QuadratureRule rule, int dimensions)
    {
        int count = (int)Math.Pow(rule.Count, dimensions);
        double[][] rows =
        [
            .. Enumerable.Range(0, EffectKernel.Dimensions + 1).Select(_ => new double[Doubles.Pad(count)]),
        ];
        rows[^1].AsSpan(count).Fill(NodeWeights.Absent);
        for (int node = 0; node < count; node++)
        {
            for (int dimension = 0, rest = node; dimension < dimensions; dimension++, rest /= rule.Count)
            {
                double x = rows[dimension][node] = rule.Nodes[rest % rule.Count];
                rows[^1][node] += Math.Log(rule.Weights[rest % rule.Count]) + x * x / 2;
            }
        }

        return rows;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Launch(int first, int end, int count)
    {
        Span<double> wave = frames.Cells.AsSpan(
            first * CellsPerCluster * NodeFrames.Size,
            (end - first) * CellsPerCluster * NodeFrames.Size
        );
        for (int at = 0; at < count && shared.Count > 1; at++)
        {
            int cell = pending[at];
            wave[cell * NodeFrames.Size + EffectKernel.Offset] =
                sharedLoading * frames.SharedValue(first + cell / CellsPerCluster, cell % shared.Count);
        }

        workspace.Upload(kernel.Frames.Start, wave);
        workspace.Upload(kernel.Cells, pending.AsSpan(0, count));
        workspace.Run(
            kernel,
            count,
            10 * CellWidth * (Layout.TableRow(end * blocks) - kernel.FirstRow) / ((end - first) * blocks)
        );
        workspace.Download(kernel.Moments.Start, moments.AsSpan(0, wave.Length));
    }

    /// <summary>
    /// Moves the frames of the pending cells, and lists those that must be integrated again. The shared variable waits
    /// for its cells.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int Adapt(int first, int count)
    {
        int[] cells = pending[..count];
        int moved = 0,
            each = CellsPerCluster;
        for (int at = 0; at < count; )
        {
            int cluster = cells[at] / each,
                before = moved;
            for (; at < count && cells[at] / each == cluster; at++)
            {
                ReadOnlySpan<double> found = moments.AsSpan(cells[at] * NodeFrames.Size, NodeFrames.Size);
                if (double.IsFinite(found[EffectKernel.LogIntegral]) && frames.Adapt(first * each + cells[at], found))
                    pending[moved++] = cells[at];
            }

            if (
                moved > before
                || shared.Count == 1
                || !double.IsFinite(Combine(first + cluster, first))
                || !frames.AdaptShared(first + cluster, posterior)
            )
                continue;
            for (int cell = 0; cell < each; cell++)
                pending[moved++] = cluster * each + cell;
        }

        return moved;
    }

    /// <summary>A cluster's log integral over the shared variable, whose posterior it leaves behind.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double Combine(int cluster, int first)
    {
        int start = (cluster - first) * CellsPerCluster * NodeFrames.Size + EffectKernel.LogIntegral;
        if (shared.Count == 1)
        {
            posterior[0] = 1;
            return moments[start];
        }

        double largest = double.MinValue,
            sum = 0;
        for (int node = 0; node < shared.Count; node++)
        {
            double value = frames.SharedValue(cluster, node),
                log = (shared.Nodes[node] * shared.Nodes[node] - value * value) / 2;
            for (int block = 0; block < blocks; block++)
                log += moments[start + (block * shared.Count + node) * NodeFrames.Size];
            largest = Math.Max(largest, posterior[node] = log);
        }

        for (int node = 0; node < shared.Count; node++)
            sum += posterior[node] = shared.Weights[node] * Math.Exp(posterior[node] - largest);
        for (int node = 0; node < shared.Count; node++)
            posterior[node] /= sum;
        return largest + Math.Log(sum * frames.Shared[cluster * NodeFrames.Size + NodeFrames.Entry(0, 0)]);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Hand(int cluster, IPosteriorReader reader)
    {
        for (int node = 0; node < shared.Count; node++)
            posterior[node] *= Layout.Weights[cluster];
        for (int block = cluster * blocks; block < (cluster + 1) * blocks; block++)
        {
            Span<double> rows = table.AsSpan(
                (int)(Layout.TableRow(block) - kernel.FirstRow) * Width,
                (int)(Layout.TableRow(block + 1) - Layout.TableRow(block)) * Width
            );
            for (int node = 0; node < shared.Count; node++)
            {
                foreach (ref double weight in rows.Slice(node * CellWidth, CellWidth))
                    weight *= posterior[node];
                rows.Slice((1 + Loading.Shared) * Width + node * CellWidth, CellWidth)
                    .Fill(frames.SharedValue(cluster, node));
            }

            reader.Read(block, rows, posterior);
        }
    }
}
