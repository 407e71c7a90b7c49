using System.Runtime.CompilerServices;
using GpuSurv.Engine.Quadrature;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Families.Effects;

/// <summary>
/// Integrates out each cluster's effects by adaptive quadrature on a back end, in waves of bounded memory. With
/// standard normal variables v for the shared effect and u for each block's, a cluster's likelihood is ∫ φ(v) Π_blocks
/// { ∫ φ(u) Π_episodes exp ℓ(u, v) du } dv. <see cref="EffectKernel"/> takes each inner integral at one node of v,
/// which is a cell, and <see cref="FrameKernel"/> the outer one. With no shared effect, v has one node. Whatever has a
/// value for each node stays on the back end.
/// </summary>
internal sealed class Integrator : IDisposable
{
    /// <summary>Rough multiply-adds for an entry of the table, from which the back end splits a launch.</summary>
    public const int WorkPerEntry = 10;

    /// <summary>The entries of the table that one thread of a device may sum in a launch.</summary>
    public const long MostEntriesPerThread = 1 << 17;

    // Nodes mostly settle in a few passes. This many let them travel to any posterior that a finite fit can have.
    private const int MostPasses = 40;

    // The doubles in a wave's table. A CPU's stays in its cache; a device's is large enough to fill the device.
    private const long CpuWaveSize = 1 << 16;
    private const long DeviceWaveSize = 1 << 22;

    // 2 GB of doubles, which one array and one transfer can still hold.
    private const long LargestTable = 1 << 28;

    // Rough multiply-adds to move a frame, and for a piece's risk.
    private const int WorkPerFrame = 100;
    private const int WorkPerPiece = 50;

    private readonly CancellationToken cancellation;
    private readonly int blocks;
    private readonly int[] pendingCells;

    // All cells of a wave in order, and those that must be integrated again.
    private readonly Ints everyCell;
    private readonly Ints someCells;

    // Over all clusters: the frames of their cells, and then those of their shared variables.
    private readonly StandardFramesKernel reset;

    private StrandKernel strands;
    private EffectKernel effects;
    private FrameKernel frames;
    private PosteriorKernel posterior;

    // Whether one wave has all clusters, and its table is that of the present point, nodes and precision.
    private bool tableIsCurrent;

    public Integrator(ClusterLayout layout, int nodes, Workspace workspace, Job job)
    {
        Layout = layout;
        cancellation = job.Cancellation;
        EffectStructure structure = layout.Structure;
        blocks = structure.Blocks;
        QuadratureRule rule = QuadratureRule.GaussHermite(nodes);
        QuadratureRule sharedRule = QuadratureRule.GaussHermite(structure.Nested ? nodes : 1);
        double[][] productRule = ProductRule(rule, structure.Terms);
        CellWidth = productRule[0].Length;
        SharedNodes = sharedRule.Count;

        // A cluster's information is summed by one thread, and a device's threads are too slow for a very large one.
        long largestCluster = Enumerable.Range(0, layout.Clusters).Max(cluster => RowsOf(cluster, cluster + 1)) * Width;
        IsOnDevice = job.Backend.Kind != BackendKind.Cpu && largestCluster <= MostEntriesPerThread;
        MayUseFloats = IsOnDevice && job.Backend.UsesFloats;
        Waves = CutIntoWaves(IsOnDevice ? DeviceWaveSize : CpuWaveSize);
        RequireRoom(Waves.Max(wave => wave.Rows) * Width, nodes);
        Workspace = IsOnDevice || job.Backend.Kind == BackendKind.Cpu ? workspace.Scope() : job.Backend.Host.Open();

        LogIntegrals = new double[layout.Clusters];
        pendingCells = [.. Enumerable.Range(0, Waves.Max(wave => wave.Clusters) * CellsPerCluster)];
        try
        {
            everyCell = Workspace.Copy(pendingCells);
            someCells = Workspace.NewInts(pendingCells.Length);
            int frameCount = checked(layout.Clusters * (CellsPerCluster + 1));
            reset = new() { Frames = NewFrames(frameCount), Count = frameCount };
            ClusterTables data = layout.Upload(Workspace);
            strands = NewStrandKernel(data);
            effects = NewEffectKernel(data, productRule);
            frames = NewFrameKernel(rule, sharedRule);
            posterior = NewPosteriorKernel(data);
            ResetNodes();
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    public ClusterLayout Layout { get; }

    /// <summary>Holds the tables.</summary>
    public Workspace Workspace { get; }

    public bool IsOnDevice { get; }

    public bool MayUseFloats { get; }

    /// <summary>Of the work at the nodes from now on.</summary>
    public Precision Precision
    {
        get;
        set
        {
            tableIsCurrent &= value == field;
            field = value;
        }
    } = Precision.Doubles;

    public ClusterWave[] Waves { get; }

    public ClusterTables Data => effects.Data;

    /// <summary>On the back end.</summary>
    public Doubles ClusterWeights => posterior.ClusterWeights;

    /// <summary>The padded number of a cell's nodes.</summary>
    public int CellWidth { get; }

    public int SharedNodes { get; }

    /// <summary>The nodes of all of a block's cells.</summary>
    public int Width => CellWidth * SharedNodes;

    /// <summary>Each cluster's log-likelihood from the last integration, without the counts' factorials.</summary>
    public double[] LogIntegrals { get; }

    private int CellsPerCluster => blocks * SharedNodes;

    /// <summary>exp(offset + β'x) for each piece, at the point that was set.</summary>
    public double[] ReadRisks() => Workspace.Download(Data.Risks, Layout.Pieces.Length);

    /// <summary>Puts the nodes back where the prior has them.</summary>
    public void ResetNodes()
    {
        tableIsCurrent = false;
        Workspace.Run(reset, ClusterTables.Runs(reset.Count));
    }

    /// <param name="point">Where to integrate next.</param>
    /// <param name="leastMass">Stands in for a smaller mass of a second stretch.</param>
    public void Set(EffectPoint point, double leastMass = 0)
    {
        tableIsCurrent = false;
        effects.SharedLoading = Layout.Structure.SharedLoading(point.Parameters);
        strands.LeastMass = leastMass;
        Workspace.Upload(strands.Parameters, point.Parameters);
        Workspace.Upload(Data.Cumulative, Layout.Grid.Accumulate(point.Jumps));
        int runs = ClusterTables.Runs(strands.Episodes);
        Workspace.Run(strands, runs, (long)WorkPerPiece * Layout.Pieces.Length / Math.Max(1, runs));
    }

    /// <summary>
    /// The log-likelihood at the point that was set. Without adapting, the nodes stay put, and it is a smooth function
    /// of the point.
    /// </summary>
    /// <param name="adapt">Whether the nodes follow the posteriors.</param>
    /// <param name="slopes">Takes <see cref="PosteriorKernel.Slopes"/>, if they are wanted.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double Integrate(bool adapt, double[]? slopes = null)
    {
        foreach (ClusterWave wave in Waves)
        {
            IntegrateCells(wave, adapt);
            if (slopes is not null)
                JoinPosteriors(wave, writesSlopes: true);
        }

        tableIsCurrent = slopes is not null && Waves.Length == 1;
        Workspace.Download(posterior.Slopes, slopes);
        Workspace.Download(frames.LogIntegrals, LogIntegrals);
        double sum = 0;
        for (int cluster = 0; cluster < LogIntegrals.Length; cluster++)
            sum += Layout.Weights[cluster] * LogIntegrals[cluster];
        return sum;
    }

    /// <summary>
    /// Hands over each wave's table at the point that was set, with the nodes where they are. It holds only until the
    /// reader returns.
    /// </summary>
    public void ReadPosteriors(Action<ClusterWave, NodeTable> reader)
    {
        foreach (ClusterWave wave in Waves)
        {
            if (!tableIsCurrent)
            {
                IntegrateCells(wave, adapt: false);
                JoinPosteriors(wave, writesSlopes: false);
            }

            reader(wave, frames.Table);
        }

        tableIsCurrent = Waves.Length == 1;
    }

    /// <summary>The rough multiply-adds of one pass over a block's rows.</summary>
    public long CostPerBlock(ClusterWave wave) => Width * wave.Rows / (wave.Clusters * blocks);

    /// <summary>The rows of the table that a range of clusters fills.</summary>
    public long RowsOf(int first, int end) => Layout.TableRow(end * blocks) - Layout.TableRow(first * blocks);

    public void Dispose() => Workspace.Dispose();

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

        // Its scores can take as much again.
        MemoryBudget.Require(2 * sizeof(double) * tableSize, "The largest cluster", Advice);
    }

    /// <summary>Cuts the clusters into runs, each of which ends once its table has a given size.</summary>
    private ClusterWave[] CutIntoWaves(long size)
    {
        List<ClusterWave> found = [];
        int first = 0;
        for (int end = 1; end <= Layout.Clusters; end++)
        {
            long rows = RowsOf(first, end);
            if (rows < size / Width && end < Layout.Clusters)
                continue;
            found.Add(new(first, end - first, rows));
            first = end;
        }

        return [.. found];
    }

    private DoubleRows NewFrames(long count) => new(Workspace.NewDoubles(count * NodeFrames.Size), NodeFrames.Size);

    private StrandKernel NewStrandKernel(ClusterTables data)
    {
        EffectStructure structure = Layout.Structure;
        int FirstLoading(string _, int type) => structure.ParameterOf(structure.BlockOf(type), 0, 0);
        return new()
        {
            Data = data,
            Episodes = Layout.Episodes.Length,
            Parameters = Workspace.NewDoubles(structure.ParameterCount),
            Offsets = Workspace.Copy(Array.ConvertAll(Layout.Episodes, episode => episode.Offset)),
            FirstLoadings = Workspace.Copy([.. structure.Types.Select(FirstLoading)]),
        };
    }

    private EffectKernel NewEffectKernel(ClusterTables data, double[][] productRule)
    {
        static double[] Numbers(Transform transform) => [transform.Family.Rate, transform.Family.Power];
        DoubleRows rule = Workspace.NewRows(productRule.Length, CellWidth);
        Workspace.Upload(rule, productRule);
        return new()
        {
            Rule = rule,
            Data = data,
            Kinds = Workspace.Copy(Array.ConvertAll(Layout.Episodes, episode => episode.Kind)),
            Counts = Workspace.Copy(Array.ConvertAll(Layout.Episodes, episode => episode.Count)),
            Transforms = Workspace.Copy([.. Layout.Structure.Transforms.SelectMany(Numbers)]),
        };
    }

    private FrameKernel NewFrameKernel(QuadratureRule rule, QuadratureRule sharedRule)
    {
        var table = new NodeTable
        {
            Start = Workspace.NewDoubles(Waves.Max(wave => wave.Rows) * Width),
            Nodes = CellWidth,
            SharedNodes = SharedNodes,
            SharedWeights = Workspace.NewRows(Waves.Max(wave => wave.Clusters), SharedNodes),
        };
        var places = new NodeFrames
        {
            Moments = NewFrames(pendingCells.Length),
            SharedRule = Workspace.Copy(sharedRule.Nodes),
        };
        return new()
        {
            Table = table,
            Frames = places,
            Blocks = blocks,
            Terms = Layout.Structure.Terms,
            OutermostNode = rule.Nodes[^1],
            SharedRuleWeights = Workspace.Copy(sharedRule.Weights),
            Pending = Workspace.NewInts(pendingCells.Length),
            LogIntegrals = Workspace.NewDoubles(Layout.Clusters),
        };
    }

    private PosteriorKernel NewPosteriorKernel(ClusterTables data) =>
        new()
        {
            Data = data,
            ClusterWeights = Workspace.Copy(Layout.Weights),
            Slopes = Workspace.NewDoubles(2L * Layout.Pieces.Length),
        };

    /// <summary>Turns the kernels to a wave.</summary>
    private void Focus(ClusterWave wave)
    {
        frames.Table.FirstCluster = wave.First;
        frames.Table.Clusters = wave.Clusters;
        frames.Table.FirstRow = RowsOf(0, wave.First);
        frames.Frames.Cells = reset.Frames.From((long)wave.First * CellsPerCluster);
        frames.Frames.Shared = reset.Frames.From((long)Layout.Clusters * CellsPerCluster + wave.First);
        effects.Table = frames.Table;
        effects.Frames = frames.Frames;
        posterior.Table = frames.Table;
        posterior.Frames = frames.Frames;
    }

    /// <summary>Integrates every cell of a wave, and then again those whose nodes have had to move.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void IntegrateCells(ClusterWave wave, bool adapt)
    {
        cancellation.ThrowIfCancellationRequested();
        Focus(wave);
        int cells = wave.Clusters * CellsPerCluster;
        int runs = ClusterTables.Runs(wave.Clusters);
        int pending = cells;
        for (int pass = 1; pending > 0; pass++)
        {
            effects.Cells = pending == cells ? everyCell : someCells;
            Workspace.Run(effects, pending, WorkPerEntry * CostPerBlock(wave) / SharedNodes, Precision);
            frames.IsFirstPass = pass == 1 ? 1 : 0;
            frames.Adapts = adapt && pass < MostPasses ? 1 : 0;
            Workspace.Run(frames, runs, (long)WorkPerFrame * pending / runs);
            pending = frames.Adapts == 0 ? 0 : ListPending(cells);
        }
    }

    /// <summary>Lists the cells that must be integrated again, and returns their number.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int ListPending(int cells)
    {
        Workspace.Download(frames.Pending, pendingCells.AsSpan(0, cells));
        int pending = 0;
        for (int cell = 0; cell < cells; cell++)
        {
            if (pendingCells[cell] != 0)
                pendingCells[pending++] = cell;
        }

        if (pending < cells)
            Workspace.Upload(someCells, pendingCells.AsSpan(0, pending));
        return pending;
    }

    private void JoinPosteriors(ClusterWave wave, bool writesSlopes)
    {
        posterior.WritesSlopes = writesSlopes ? 1 : 0;
        Workspace.Run(posterior, wave.Clusters * blocks, CostPerBlock(wave), Precision);
    }
}

/// <summary>A run of clusters that is integrated at once, and the rows of its table.</summary>
internal readonly record struct ClusterWave(int First, int Clusters, long Rows);
