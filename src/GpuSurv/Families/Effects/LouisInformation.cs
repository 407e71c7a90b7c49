using System.Runtime.CompilerServices;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Families.Effects;

/// <summary>
/// The score and the observed information over the groups of a support, then the parameters. <see cref="LouisKernel"/>
/// sums them by the baselines' values where the nodes are, and they are turned into jumps at the end.
/// </summary>
internal sealed class LouisInformation
{
    // A stretch of a piece has two ends, and a piece three. Each can lie within a group, and so touch two coordinates.
    private const int CoordinatesPerStretch = 4;
    private const int CoordinatesPerPiece = 6;

    private readonly Integrator integrator;
    private readonly Workspace workspace;
    private readonly ClusterLayout layout;
    private readonly InformationParts parts;
    private readonly ChunkSums sums;
    private readonly int size;

    // The nodes of the effects that link a cluster's baselines.
    private readonly int linkingNodes;

    // As LouisKernel.ExportStarts; and by wave, how many entries its lists take.
    private readonly int[] exportStarts = [];
    private readonly Dictionary<ClusterWave, int> exportLengths = [];

    private LouisKernel kernel;

    private LouisInformation(Integrator integrator, Workspace workspace, JumpSupport support, bool? split)
    {
        this.integrator = integrator;
        this.workspace = workspace;
        layout = integrator.Layout;
        size = support.Groups.Length + layout.Structure.ParameterCount;
        linkingNodes = layout.Structure.Nested ? integrator.SharedNodes : integrator.Width;
        parts = new InformationParts(layout, support, linkingNodes, split);
        MemoryBudget.Require(
            parts.Bytes,
            $"The information of {size:N0} jumps and parameters",
            "Round the visit times, or use fewer covariates."
        );
        (InformationScratch scratch, int values, int indices) = PlanScratch();
        sums = new ChunkSums(integrator, workspace, parts, scratchPerChunk: values + indices / 2);
        scratch.Values = workspace.NewRows(sums.Chunks, values);
        scratch.Indices = workspace.NewIntRows(sums.Chunks, indices);
        kernel = new LouisKernel
        {
            Coordinates = Upload(support),
            Scratch = scratch,
            Chunks = sums.Chunks,
            Data = integrator.Data,
            ClusterWeights = integrator.ClusterWeights,
            Sums = sums.Copies,
            EpisodeMatrices = sums.Matrices,
            BlockMatrices = sums.Matrices + 2L * layout.Episodes.Length,
        };
        if (parts.IsSplit)
            exportStarts = PrepareExports();
    }

    /// <summary>
    /// At the point that the integrator was last set to. <paramref name="split"/> is as for
    /// <see cref="InformationParts"/>.
    /// </summary>
    public static EffectInformation At(Integrator integrator, JumpSupport support, bool? split = null)
    {
        using Workspace scope = integrator.Workspace.Scope();
        var louis = new LouisInformation(integrator, scope, support, split);
        InformationParts parts = louis.parts;
        ScoreCovariance? between = parts.IsSplit ? new() : null;
        louis.Sum(between);
        double[] totals = louis.sums.Read();
        double[] gradient = totals[..louis.size];
        support.DerivativesToJumps(gradient);
        double[][] Matrix(InformationPart part, int place) =>
            ByJumps(totals.AsSpan(louis.sums.StartOf(place)), part.Coordinates, support);
        return new(support, gradient, parts, [.. parts.Parts.Select(Matrix)], between);
    }

    /// <summary>
    /// At that point, by cluster and then direction: the weighted score along some directions of the baselines' values
    /// and the parameters.
    /// </summary>
    public static double[] ScoresAlong(Integrator integrator, JumpSupport support, double[][] directions)
    {
        using Workspace scope = integrator.Workspace.Scope();
        var louis = new LouisInformation(integrator, scope, support, null);
        int count = checked(integrator.Layout.Clusters * directions.Length);
        IEnumerable<double> AtCoordinate(int coordinate) => directions.Select(direction => direction[coordinate]);
        louis.kernel.DirectionCount = directions.Length;
        louis.kernel.Directions = scope.Copy([.. Enumerable.Range(0, louis.size).SelectMany(AtCoordinate)]);
        louis.kernel.ScoresAlong = scope.NewDoubles(count);
        louis.Sum(between: null);
        return scope.Download(louis.kernel.ScoresAlong, count);
    }

    /// <summary>
    /// From half of a Hessian by values, minus the whole by jumps. A jump raises its baseline from there on, so its
    /// derivatives are sums over the later values.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static double[][] ByJumps(ReadOnlySpan<double> cells, int[] coordinates, JumpSupport support)
    {
        int size = coordinates.Length;
        bool[] followed = Array.ConvertAll(coordinates, coordinate => support.Continues(coordinate + 1));
        double[][] matrix = new double[size][];
        for (int a = size - 1; a >= 0; a--)
        {
            double[] row = new double[size];
            for (int b = size - 1; b >= 0; b--)
                row[b] = (followed[b] ? row[b + 1] : 0) - cells[a * size + b] - cells[b * size + a];
            if (followed[a])
            {
                for (int b = 0; b < size; b++)
                    row[b] += matrix[a + 1][b];
            }

            matrix[a] = row;
        }

        return matrix;
    }

    /// <summary>The most coordinates that the score of some episodes can touch.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int MostTouched(int firstEpisode, int endEpisode)
    {
        long byValues = (long)CoordinatesPerPiece * layout.PiecesBetween(firstEpisode, endEpisode);
        return (int)Math.Min(size, layout.Structure.ParameterCount + byValues);
    }

    /// <summary>The layout of a member's working memory, and how many values and indices that takes.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private (InformationScratch Scratch, int Values, int Indices) PlanScratch()
    {
        int byBlock = 0;
        int byCluster = 0;
        int pieces = 0;
        for (int block = 0; block < layout.EpisodeStarts.Length - 1; block++)
            byBlock = Math.Max(byBlock, MostTouched(layout.EpisodeStarts[block], layout.EpisodeStarts[block + 1]));
        for (int cluster = 0; cluster < layout.Clusters; cluster++)
            byCluster = Math.Max(
                byCluster,
                MostTouched(layout.FirstEpisode(cluster), layout.FirstEpisode(cluster + 1))
            );
        for (int episode = 0; episode < layout.Episodes.Length; episode++)
            pieces = Math.Max(pieces, layout.PiecesBetween(episode, episode + 1));

        // An episode has at most a strand for each piece, and two masses for each strand.
        int masses = 2 * pieces;
        int entries = masses * (layout.Structure.Covariates.Length + CoordinatesPerStretch);
        long blockScores = (long)InformationScratch.NodeRows * integrator.Width;
        long clusterScores = blockScores + (long)byBlock * integrator.Width;
        int clusterIndex = 1 + size + byBlock;
        int massStarts = clusterIndex + 1 + size + byCluster;
        var scratch = new InformationScratch
        {
            BlockScores = blockScores,
            ClusterScores = clusterScores,
            MassGradients = clusterScores + (long)byCluster * Doubles.Pad(integrator.SharedNodes),
            ClusterIndex = clusterIndex,
            MassStarts = massStarts,
            MassCoordinates = massStarts + masses + 1,
        };
        return (scratch, checked((int)(scratch.MassGradients + entries)), scratch.MassCoordinates + entries);
    }

    private InformationCoordinates Upload(JumpSupport support)
    {
        int groups = support.Groups.Length;
        int[] continues = [.. Enumerable.Range(0, groups).Select(group => support.Continues(group) ? 1 : 0)];
        Ints tables = workspace.Copy([.. support.Reached, .. continues, .. parts.Places]);
        return new()
        {
            Groups = groups,
            Count = size,
            FirstLoading = groups + layout.Structure.Columns.Length,
            SharedEffects = layout.Structure.SharedEffects,
            Reached = tables,
            Share = workspace.Copy(support.Share),
            Continues = tables + support.Reached.Length,
            Places = tables + support.Reached.Length + groups,
        };
    }

    /// <summary>Makes room for each cluster's scores at the nodes, and returns where each begins.</summary>
    private int[] PrepareExports()
    {
        int[] starts = new int[layout.Clusters];
        foreach (ClusterWave wave in integrator.Waves)
        {
            int length = 0;
            for (int cluster = wave.First; cluster < wave.First + wave.Clusters; cluster++)
            {
                starts[cluster] = length;
                length += Doubles.Pad(1 + MostTouched(layout.FirstEpisode(cluster), layout.FirstEpisode(cluster + 1)));
            }

            exportLengths[wave] = length;
        }

        kernel.Exports = 1;
        kernel.ExportStarts = workspace.Copy(starts);
        kernel.Lists = workspace.NewInts(exportLengths.Values.Max());
        kernel.Exported = workspace.NewDoubles((long)exportLengths.Values.Max() * linkingNodes);
        return starts;
    }

    private void Sum(ScoreCovariance? between)
    {
        int longest = between is null ? 0 : exportLengths.Values.Max();
        int[] lists = new int[longest];
        double[] exported = GC.AllocateUninitializedArray<double>(checked(longest * linkingNodes));
        integrator.ReadPosteriors(
            (wave, table) =>
            {
                Launch(wave, table);
                if (between is null)
                    return;
                workspace.Download(kernel.Lists, lists.AsSpan(0, exportLengths[wave]));
                workspace.Download(kernel.Exported, exported.AsSpan(0, exportLengths[wave] * linkingNodes));
                foreach (int start in exportStarts.AsSpan(wave.First, wave.Clusters))
                    between.Take(lists.AsSpan(start), exported.AsSpan(start * linkingNodes), linkingNodes);
            }
        );
    }

    /// <summary>Sums a wave, in as many launches as keep each member's share short.</summary>
    private void Launch(ClusterWave wave, NodeTable table)
    {
        kernel.Table = table;
        kernel.ChunkLength = sums.ChunkLength(wave);
        long entriesPerCluster = integrator.CostPerBlock(wave) * layout.Structure.Blocks;
        int together = (int)Math.Max(1, Integrator.MostEntriesPerThread / entriesPerCluster);
        int items = (sums.Chunks + LouisKernel.ChunksPerItem - 1) / LouisKernel.ChunksPerItem;
        for (int first = 0; first < kernel.ChunkLength; first += together)
        {
            kernel.FirstInChunk = first;
            kernel.EndInChunk = Math.Min(kernel.ChunkLength, first + together);
            long clusters = (long)(kernel.EndInChunk - first) * Math.Min(sums.Chunks, LouisKernel.ChunksPerItem);
            workspace.Run(kernel, items, Integrator.WorkPerEntry * entriesPerCluster * clusters, integrator.Precision);
        }
    }
}
