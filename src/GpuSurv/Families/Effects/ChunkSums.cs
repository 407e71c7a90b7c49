using System.Runtime.CompilerServices;
using GpuSurv.Runtime.Backends;

namespace GpuSurv.Families.Effects;

/// <summary>
/// The sums of <see cref="LouisKernel"/>. Every wave is cut into the same number of chunks. A chunk has a gradient of
/// its own, and a copy of each part of the Hessian that its clusters touch; the copies are added up at the end.
/// </summary>
internal sealed class ChunkSums
{
    // A device wants many threads, while each costs memory to clear and to add up. The CPU has one chunk.
    private const int MostChunks = 2048;
    private const int FewestClustersPerChunk = 2;
    private const long MostDoubles = 1 << 23;

    // The cells that one team adds up.
    private const int CellsPerTask = 256;

    private readonly Integrator integrator;
    private readonly Workspace workspace;
    private readonly ClusterLayout layout;
    private readonly InformationParts parts;

    // By array, which is the gradient and then each part: its length, and the number of its copies.
    private readonly int[] lengths;
    private readonly int[] copies;

    // Where each array begins among the copies and in their sum, and one past the end.
    private readonly int[] copyStarts;
    private readonly int[] starts;

    /// <param name="integrator">Has the waves.</param>
    /// <param name="workspace">Holds the sums.</param>
    /// <param name="parts">Of the Hessian.</param>
    /// <param name="scratchPerChunk">The doubles that a chunk needs besides.</param>
    public ChunkSums(Integrator integrator, Workspace workspace, InformationParts parts, long scratchPerChunk)
    {
        this.integrator = integrator;
        this.workspace = workspace;
        this.parts = parts;
        layout = integrator.Layout;
        static int Cells(InformationPart part) => checked(part.Coordinates.Length * part.Coordinates.Length);
        lengths = [parts.Places.Length, .. parts.Parts.Select(Cells)];
        copies = new int[lengths.Length];
        int[] matrices = new int[2 * (layout.Episodes.Length + layout.EpisodeStarts.Length - 1)];
        int wanted = integrator.Waves.Max(wave => wave.Clusters) / FewestClustersPerChunk;
        Chunks = integrator.IsOnDevice ? Math.Clamp(wanted, 1, MostChunks) : 1;
        DealOut(matrices);
        while (Chunks > 1 && Chunks * scratchPerChunk + Sizes().Sum() > MostDoubles)
        {
            Chunks /= 2;
            DealOut(matrices);
        }

        starts = RunningSums(lengths.Select(length => (long)length));
        copyStarts = RunningSums(Sizes());
        Locate(matrices);
        Copies = workspace.NewDoubles(copyStarts[^1]);
        Matrices = workspace.Copy(matrices);
    }

    public int Chunks { get; }

    /// <summary>As <see cref="LouisKernel.Sums"/>.</summary>
    public Doubles Copies { get; }

    /// <summary>As <see cref="LouisKernel.EpisodeMatrices"/>, and then those of the blocks.</summary>
    public Ints Matrices { get; }

    /// <summary>The clusters in each of a wave's chunks; the last ones may have fewer.</summary>
    public int ChunkLength(ClusterWave wave) => (wave.Clusters + Chunks - 1) / Chunks;

    /// <summary>Where a part's cells begin in what <see cref="Read"/> gives.</summary>
    public int StartOf(int part) => starts[1 + part];

    /// <summary>The gradient, and then each part by rows.</summary>
    public double[] Read()
    {
        if (Chunks == 1)
            return workspace.Download(Copies, starts[^1]);
        List<int> tasks = [];
        for (int array = 0; array < lengths.Length; array++)
        {
            for (int first = 0; first < lengths[array]; first += CellsPerTask)
            {
                int length = Math.Min(CellsPerTask, lengths[array] - first);
                tasks.AddRange(copyStarts[array] + first, length, copies[array], lengths[array], starts[array] + first);
            }
        }

        var kernel = new SumCopiesKernel
        {
            Tasks = workspace.Copy([.. tasks]),
            Copies = Copies,
            Sums = workspace.NewDoubles(starts[^1]),
        };
        int items = tasks.Count / SumCopiesKernel.TaskSize;
        workspace.Run(kernel, items, copyStarts[^1] / items);
        return workspace.Download(kernel.Sums, starts[^1]);
    }

    private static int[] RunningSums(IEnumerable<long> sizes)
    {
        List<int> sums = [0];
        foreach (long size in sizes)
            sums.Add(checked((int)(sums[^1] + size)));
        return [.. sums];
    }

    /// <summary>By array, the length of all its copies.</summary>
    private IEnumerable<long> Sizes() => lengths.Zip(copies, (length, count) => (long)length * Math.Max(1, count));

    /// <summary>Counts the copies, and writes which copy of which array each episode and block adds to.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void DealOut(int[] matrices)
    {
        Array.Clear(copies);
        copies[0] = Chunks;
        int[] lastChunks = new int[lengths.Length];
        Array.Fill(lastChunks, -1);
        for (int chunk = 0; chunk < Chunks; chunk++)
        {
            foreach (ClusterWave wave in integrator.Waves)
            {
                int length = ChunkLength(wave);
                int end = Math.Min(wave.Clusters, (chunk + 1) * length);
                for (int cluster = chunk * length; cluster < end; cluster++)
                    DealCluster(wave.First + cluster, chunk, lastChunks, matrices);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void DealCluster(int cluster, int chunk, int[] lastChunks, int[] matrices)
    {
        void Deal(int owner, int baseline)
        {
            int array = 1 + parts.PartOf(baseline);
            copies[array] += lastChunks[array] == chunk ? 0 : 1;
            lastChunks[array] = chunk;
            matrices[2 * owner] = copies[array] - 1;
            matrices[2 * owner + 1] = array;
        }

        int blocks = layout.Structure.Blocks;
        for (int block = cluster * blocks; block < (cluster + 1) * blocks; block++)
        {
            int baseline = AnyBaselineOf(cluster, block - cluster * blocks);
            for (int episode = layout.EpisodeStarts[block]; episode < layout.EpisodeStarts[block + 1]; episode++)
            {
                baseline = layout.Grid.Index.Of(layout.Episodes[episode]);
                Deal(episode, baseline);
            }

            // Every part that the block has touched holds its loadings, so the last will do.
            Deal(layout.Episodes.Length + block, baseline);
        }
    }

    /// <summary>A baseline whose part can take the terms of a block, even of one with no episode.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int AnyBaselineOf(int cluster, int block)
    {
        int first = layout.FirstEpisode(cluster);
        bool hasEpisodes = first < layout.FirstEpisode(cluster + 1);
        return layout.Grid.Index.Of(hasEpisodes ? layout.Episodes[first].Stratum : 0, block);
    }

    /// <summary>Replaces each pair of a copy and an array by that copy's place and side.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Locate(int[] matrices)
    {
        for (int pair = 0; pair < matrices.Length; pair += 2)
        {
            int array = matrices[pair + 1];
            matrices[pair] = copyStarts[array] + matrices[pair] * lengths[array];
            matrices[pair + 1] = parts.Parts[array - 1].Coordinates.Length;
        }
    }
}
