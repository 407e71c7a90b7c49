using System.Runtime.CompilerServices;
using GpuSurv.Engine.Quadrature;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Families.Effects;

/// <summary>
/// Integrates out each cluster's effects by adaptive quadrature on a back end, in waves of bounded memory. With
/// standard normal variables v for the shared effect and u for each block's, a cluster's likelihood is ∫ φ(v) Π_blocks
/// { ∫ φ(u) Π_episodes exp ℓ(u, v) du } dv. <see cref="EffectKernel"/> takes each inner integral at one node of v,
/// which is a cell, and the host takes the outer one. With no shared effect, v has one node.
/// </summary>
internal sealed class Integrator
{
    // Nodes mostly settle in a few passes. This many let them travel to any posterior that a finite fit can
    // have.
    private const int MostPasses = 40;

    // The doubles in a wave's table. A CPU's stays in its cache; a device's is large enough to fill the device.
    private const long CpuWaveSize = 1 << 16;
    private const long DeviceWaveSize = 1 << 22;

    // 2 GB of doubles, which one array and one transfer can still hold.
    private const long LargestTable = 1 << 28;

    // Rough multiply-adds for an entry of the table, from which the back end splits a launch.
    private const int WorkPerEntry = 10;

    private readonly Workspace workspace;
    private readonly CancellationToken cancellation;
    private readonly QuadratureRule sharedRule;
    private readonly NodeFrames frames;
    private readonly int blocks;
    private readonly Wave[] waves;

    // The host's copies of the kernel's arrays.
    private readonly double[] strands;
    private readonly double[] table;
    private readonly double[] moments;
    private readonly int[] pendingCells;

    // Of the cluster that was last combined.
    private readonly double[] sharedPosterior;

    private EffectKernel kernel;
    private double sharedLoading;

    public Integrator(ClusterLayout layout, int nodes, Workspace workspace, Job job)
    {
        Layout = layout;
        this.workspace = workspace;
        cancellation = job.Cancellation;
        blocks = layout.Structure.Blocks;
        QuadratureRule rule = QuadratureRule.GaussHermite(nodes);
        sharedRule = QuadratureRule.GaussHermite(layout.Structure.Nested ? nodes : 1);
        double[][] productRule = ProductRule(rule, layout.Structure.Terms);
        CellWidth = productRule[0].Length;
        frames = new NodeFrames(layout.Clusters, layout.Structure, rule, sharedRule);

        waves = Waves(job.Backend.Kind == BackendKind.Cpu ? CpuWaveSize : DeviceWaveSize);
        long tableSize = waves.Max(wave => wave.Rows) * Width;
        RequireRoom(tableSize, nodes);
        table = new double[tableSize];
        pendingCells = new int[waves.Max(wave => wave.Clusters) * CellsPerCluster];
        moments = new double[pendingCells.Length * NodeFrames.Size];
        strands = new double[layout.Strands * EffectKernel.StrandSize];
        sharedPosterior = new double[sharedRule.Count];
        Risks = new double[layout.Pieces.Length];
        LogIntegrals = new double[layout.Clusters];
        kernel = NewKernel(productRule);
    }

    public ClusterLayout Layout { get; }

    /// <summary>The padded number of a cell's nodes.</summary>
    public int CellWidth { get; }

    public int SharedNodes => sharedRule.Count;

    /// <summary>The nodes of all of a block's cells.</summary>
    public int Width => CellWidth * SharedNodes;

    /// <summary>exp(offset + β'x) for each piece, at the point that was set.</summary>
    public double[] Risks { get; }

    /// <summary>The baselines at each slot, at that point.</summary>
    public double[] Cumulative { get; private set; } = [];

    /// <summary>Each cluster's log-likelihood from the last integration, without the counts' factorials.</summary>
    public double[] LogIntegrals { get; }

    private int CellsPerCluster => blocks * SharedNodes;

    /// <summary>
    /// A strand's cumulative hazard with no random effect, in its first or second stretch: Σ exp(offset + β'x)·ΔΛ over
    /// its pieces.
    /// </summary>
    public double Mass(int strand, int stretch) => strands[strand * EffectKernel.StrandSize + stretch];

    public void ResetNodes() => frames.Reset();

    /// <param name="point">Where to integrate next.</param>
    /// <param name="leastMass">Stands in for a smaller mass of a second stretch.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Set(EffectPoint point, double leastMass = 0)
    {
        EffectStructure structure = Layout.Structure;
        Cumulative = Layout.Grid.Accumulate(point.Jumps);
        sharedLoading = structure.SharedLoading(point.Parameters);
        Array.Clear(strands);
        for (int episode = 0; episode < Layout.Episodes.Length; episode++)
        {
            int type = Layout.Episodes[episode].Type;
            double offset = Layout.Episodes[episode].Offset;
            int firstLoading = structure.ParameterOf(structure.BlockOf(type), 0, 0);
            for (int strand = Layout.StrandStarts[episode]; strand < Layout.StrandStarts[episode + 1]; strand++)
            {
                Span<double> values = strands.AsSpan(strand * EffectKernel.StrandSize, EffectKernel.StrandSize);
                AddMasses(strand, point.Parameters, structure.CoefficientOf[type], offset, values);
                values[1] = Math.Max(values[1], leastMass);
                AddEffectSlopes(strand, point.Parameters.AsSpan(firstLoading), values[EffectKernel.StrandSlopes..]);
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
        foreach (Wave wave in waves)
        {
            cancellation.ThrowIfCancellationRequested();
            IntegrateCells(wave, adapt);
            if (reader is not null)
                workspace.Download(kernel.Table.Start, table.AsSpan(0, (int)wave.Rows * Width));
            for (int cluster = wave.First; cluster < wave.First + wave.Clusters; cluster++)
            {
                LogIntegrals[cluster] = CombineCells(cluster, wave);
                sum += Layout.Weights[cluster] * LogIntegrals[cluster];
                if (reader is not null)
                    PassPosterior(cluster, reader);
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
        int width = Doubles.Pad(count);
        double[][] coordinates = [.. Enumerable.Range(0, EffectKernel.Dimensions).Select(_ => new double[width])];
        double[] logWeights = new double[width];
        logWeights.AsSpan(count).Fill(NodeWeights.Absent);
        for (int node = 0; node < count; node++)
        {
            // The node's digits, in the base of the rule's size, are its places in each dimension.
            int digits = node;
            for (int dimension = 0; dimension < dimensions; dimension++)
            {
                (digits, int place) = Math.DivRem(digits, rule.Count);
                double x = rule.Nodes[place];
                coordinates[dimension][node] = x;
                logWeights[node] += Math.Log(rule.Weights[place]) + x * x / 2;
            }
        }

        return [.. coordinates, logWeights];
    }

    private static void RequireRoom(long tableSize, int nodes)
    {
        const string Advice = "Use fewer nodes or fewer random slopes.";
        if (tableSize > LargestTable)
        {
            throw new InputException(
                $"The largest cluster is too large to integrate with {nodes} nodes in each dimension. {Advice}"
            );
        }

        // The host and the back end each have a copy.
        MemoryBudget.Require(2 * sizeof(double) * tableSize, "The largest cluster", Advice);
    }

    /// <summary>Cuts the clusters into runs, each of which ends once its table has a given size.</summary>
    private Wave[] Waves(long size)
    {
        List<Wave> found = [];
        int first = 0;
        for (int end = 1; end <= Layout.Clusters; end++)
        {
            long rows = Layout.TableRow(end * blocks) - Layout.TableRow(first * blocks);
            if (rows < size / Width && end < Layout.Clusters)
                continue;
            found.Add(new(first, end - first, rows));
            first = end;
        }

        return [.. found];
    }

    private EffectKernel NewKernel(double[][] productRule)
    {
        static double[] Numbers(Transform transform) => [transform.Family.Rate, transform.Family.Power];
        DoubleRows rule = workspace.NewRows(productRule.Length, CellWidth);
        workspace.Upload(rule, productRule);
        return new EffectKernel
        {
            Rule = rule,
            Nodes = CellWidth,
            SharedNodes = SharedNodes,
            Terms = Layout.Structure.Terms,
            EpisodeStarts = workspace.Copy(Layout.EpisodeStarts),
            StrandStarts = workspace.Copy(Layout.StrandStarts),
            Kinds = workspace.Copy(Array.ConvertAll(Layout.Episodes, episode => episode.Kind)),
            Types = workspace.Copy(Array.ConvertAll(Layout.Episodes, episode => episode.Type)),
            Counts = workspace.Copy(Array.ConvertAll(Layout.Episodes, episode => episode.Count)),
            Transforms = workspace.Copy([.. Layout.Structure.Transforms.SelectMany(Numbers)]),
            Strands = new(workspace.NewDoubles(strands.Length), EffectKernel.StrandSize),
            Cells = workspace.NewInts(pendingCells.Length),
            Frames = new(workspace.NewDoubles(moments.Length), NodeFrames.Size),
            Moments = new(workspace.NewDoubles(moments.Length), NodeFrames.Size),
            Table = new(workspace.NewDoubles(table.Length), Width),
        };
    }

    /// <summary>Adds up a strand's two masses, and notes its pieces' <see cref="Risks"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void AddMasses(int strand, double[] parameters, int[] coefficients, double offset, Span<double> masses)
    {
        double[] cumulative = Cumulative;
        for (int at = Layout.PieceStarts[strand]; at < Layout.PieceStarts[strand + 1]; at++)
        {
            Piece piece = Layout.Pieces[at];
            ReadOnlySpan<double> row = Layout.Row(piece.Row);
            double predictor = offset;
            for (int j = 0; j < row.Length; j++)
                predictor += row[j] * parameters[coefficients[j]];
            double risk = Math.Exp(predictor);
            Risks[at] = risk;
            masses[0] += risk * (cumulative[piece.Middle] - cumulative[piece.From]);
            masses[1] += risk * (cumulative[piece.To] - cumulative[piece.Middle]);
        }
    }

    /// <summary>A strand's effect is z'Lu, so its slopes by the normal variables u are L'z.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void AddEffectSlopes(int strand, ReadOnlySpan<double> loadings, Span<double> slopes)
    {
        int next = 0;
        for (int term = 0; term < Layout.Structure.Terms; term++)
        {
            for (int variable = 0; variable <= term; variable++)
                slopes[variable] += Layout.Term(strand, term) * loadings[next++];
        }
    }

    /// <summary>Integrates every cell of a wave, and then again those whose nodes have had to move.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void IntegrateCells(Wave wave, bool adapt)
    {
        kernel.FirstBlock = wave.First * blocks;
        kernel.FirstRow = Layout.TableRow(kernel.FirstBlock);
        int pending = wave.Clusters * CellsPerCluster;
        for (int cell = 0; cell < pending; cell++)
            pendingCells[cell] = cell;
        for (int pass = 1; pending > 0; pass++)
        {
            Launch(wave, pending);
            pending = adapt && pass < MostPasses ? AdaptNodes(wave, pending) : 0;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Launch(Wave wave, int pending)
    {
        int perCluster = CellsPerCluster * NodeFrames.Size;
        Span<double> waveFrames = frames.Cells.AsSpan(wave.First * perCluster, wave.Clusters * perCluster);
        if (SharedNodes > 1)
        {
            foreach (int cell in pendingCells.AsSpan(0, pending))
            {
                double variable = frames.SharedValue(wave.First + cell / CellsPerCluster, cell % SharedNodes);
                waveFrames[cell * NodeFrames.Size + EffectKernel.SharedEffect] = sharedLoading * variable;
            }
        }

        workspace.Upload(kernel.Frames.Start, waveFrames);
        workspace.Upload(kernel.Cells, pendingCells.AsSpan(0, pending));
        long workPerCell = WorkPerEntry * CellWidth * wave.Rows / (wave.Clusters * blocks);
        workspace.Run(kernel, pending, workPerCell);
        workspace.Download(kernel.Moments.Start, moments.AsSpan(0, waveFrames.Length));
    }

    /// <summary>
    /// Moves the nodes of the pending cells, lists those that must be integrated again, and returns their number. A
    /// cluster's shared variable moves only once its cells have settled, and then all of them are pending again.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int AdaptNodes(Wave wave, int pending)
    {
        int[] cells = pendingCells[..pending];
        int perCluster = CellsPerCluster;
        int moved = 0;
        int at = 0;
        while (at < pending)
        {
            int inWave = cells[at] / perCluster;
            int movedBefore = moved;
            for (; at < pending && cells[at] / perCluster == inWave; at++)
            {
                if (AdaptCell(cells[at], wave))
                    pendingCells[moved++] = cells[at];
            }

            if (moved > movedBefore || !AdaptShared(wave.First + inWave, wave))
                continue;
            for (int cell = 0; cell < perCluster; cell++)
                pendingCells[moved++] = inWave * perCluster + cell;
        }

        return moved;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool AdaptCell(int cell, Wave wave)
    {
        ReadOnlySpan<double> found = moments.AsSpan(cell * NodeFrames.Size, NodeFrames.Size);
        return double.IsFinite(found[EffectKernel.LogIntegral])
            && frames.Adapt(wave.First * CellsPerCluster + cell, found);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool AdaptShared(int cluster, Wave wave) =>
        SharedNodes > 1 && double.IsFinite(CombineCells(cluster, wave)) && frames.AdaptShared(cluster, sharedPosterior);

    /// <summary>
    /// A cluster's log integral over the shared variable, whose posterior it leaves behind. For the rule's nodes t and
    /// weights w, moved to v = centre + scale·t, the integral is scale·Σ w·φ(v)/φ(t)·Π_blocks (the cell's integral).
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double CombineCells(int cluster, Wave wave)
    {
        int start = (cluster - wave.First) * CellsPerCluster * NodeFrames.Size + EffectKernel.LogIntegral;
        int nodes = SharedNodes;
        if (nodes == 1)
        {
            sharedPosterior[0] = 1;
            return moments[start];
        }

        double largest = double.MinValue;
        for (int node = 0; node < nodes; node++)
        {
            double t = sharedRule.Nodes[node];
            double v = frames.SharedValue(cluster, node);
            double log = (t * t - v * v) / 2;
            for (int block = 0; block < blocks; block++)
                log += moments[start + (block * nodes + node) * NodeFrames.Size];
            sharedPosterior[node] = log;
            largest = Math.Max(largest, log);
        }

        double sum = 0;
        for (int node = 0; node < nodes; node++)
        {
            sharedPosterior[node] = sharedRule.Weights[node] * Math.Exp(sharedPosterior[node] - largest);
            sum += sharedPosterior[node];
        }

        for (int node = 0; node < nodes; node++)
            sharedPosterior[node] /= sum;
        return largest + Math.Log(sum * frames.SharedScale(cluster));
    }

    /// <summary>Turns each block's posterior within its cells into the joint one, and hands it to a reader.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private unsafe void PassPosterior(int cluster, IPosteriorReader reader)
    {
        for (int node = 0; node < SharedNodes; node++)
            sharedPosterior[node] *= Layout.Weights[cluster];
        for (int block = cluster * blocks; block < (cluster + 1) * blocks; block++)
        {
            fixed (double* start = &table[(Layout.TableRow(block) - kernel.FirstRow) * Width])
            {
                var rows = new PosteriorTable(start, Width);
                for (int node = 0; node < SharedNodes; node++)
                {
                    int cell = node * CellWidth;
                    foreach (ref double weight in new Span<double>(rows.Weights + cell, CellWidth))
                        weight *= sharedPosterior[node];
                    var sharedVariable = new Span<double>(rows.Variable(Loading.SharedVariable) + cell, CellWidth);
                    sharedVariable.Fill(frames.SharedValue(cluster, node));
                }

                reader.Read(block, rows, sharedPosterior);
            }
        }
    }

    /// <summary>A run of clusters that is integrated at once, and the rows of its table.</summary>
    private readonly record struct Wave(int First, int Clusters, long Rows);
}
