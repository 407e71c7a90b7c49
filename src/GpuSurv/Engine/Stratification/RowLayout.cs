using System.Numerics;
using GpuSurv.Engine.Solvers;
using GpuSurv.Runtime.Backends;

namespace GpuSurv.Engine.Stratification;

/// <summary>
/// Where a likelihood keeps each row of its design, and how those places are cut into the chunks of
/// <see cref="RowTerms"/>. With no strata a row's place is its number. With strata each chunk holds one stratum's rows,
/// so that its kernels see one baseline; the design itself keeps its order, and has no padding between strata.
/// </summary>
internal sealed class RowLayout
{
    // One row for each thread of a device's group.
    private const int ShortestChunk = 64;

    private readonly int[]? places;
    private readonly int[] starts;

    /// <summary>With no strata.</summary>
    public RowLayout(int rows)
    {
        Length = Doubles.Pad(rows);
        ChunkRows = RowTerms.ChunkRows;
        int chunks = (Length + ChunkRows - 1) / ChunkRows;
        starts = [.. Enumerable.Range(0, chunks).Select(chunk => chunk * ChunkRows), Length];
    }

    /// <param name="workspace">Holds the back end's copy.</param>
    /// <param name="strata">
    /// Each row's stratum, from 0. Rows keep their order within a stratum. Every change of stratum from one row to the
    /// next costs a chunk, so sort them.
    /// </param>
    public RowLayout(Workspace workspace, int[] strata)
    {
        Strata = strata;
        StratumCount = strata.Max() + 1;

        // Some working arrays are as long as the longest chunk for every chunk. This keeps them linear in the rows.
        int typicalStratum = (int)BitOperations.RoundUpToPowerOf2((uint)(strata.Length / StratumCount));
        ChunkRows = Math.Clamp(typicalStratum, ShortestChunk, RowTerms.ChunkRows);
        Chunk[] chunks = [.. Cut(strata, ChunkRows).OrderBy(chunk => chunk.Stratum)];

        places = new int[strata.Length];
        starts = new int[chunks.Length + 1];
        FirstChunks = new int[StratumCount + 1];
        foreach ((int number, Chunk chunk) in chunks.Index())
        {
            for (int row = 0; row < chunk.Length; row++)
                places[chunk.FirstRow + row] = starts[number] + row;
            starts[number + 1] = starts[number] + Doubles.Pad(chunk.Length);
            FirstChunks[chunk.Stratum + 1]++;
        }

        for (int stratum = 0; stratum < StratumCount; stratum++)
            FirstChunks[stratum + 1] += FirstChunks[stratum];
        Length = starts[^1];
        OnBackend = new StratumChunks
        {
            StratumCount = StratumCount,
            FirstChunks = workspace.Copy(FirstChunks),
            Starts = workspace.Copy(starts),
            DesignRows = workspace.Copy(Array.ConvertAll(chunks, chunk => chunk.FirstRow)),
            Lengths = workspace.Copy(Array.ConvertAll(chunks, chunk => chunk.Length)),
            Strata = workspace.Copy(Array.ConvertAll(chunks, chunk => chunk.Stratum)),
        };
    }

    /// <summary>Each row's stratum; null for none.</summary>
    public int[]? Strata { get; }

    /// <summary>Zero with no strata.</summary>
    public int StratumCount { get; }

    /// <summary>The number of baselines: one for each stratum, or one for all.</summary>
    public int BaselineCount => Math.Max(1, StratumCount);

    /// <summary>The padded number of places.</summary>
    public int Length { get; }

    /// <summary>A power of two that no chunk's length exceeds.</summary>
    public int ChunkRows { get; }

    public int ChunkCount => starts.Length - 1;

    /// <summary>As <see cref="StratumChunks.FirstChunks"/>.</summary>
    public int[] FirstChunks { get; } = [];

    public StratumChunks OnBackend { get; }

    public static RowLayout Of(Workspace workspace, int rows, int[]? strata) =>
        strata is null ? new(rows) : new(workspace, strata);

    /// <summary>A model's extras, given those of one baseline.</summary>
    public Extra[] ForEachStratum(Extra[] baseline)
    {
        if (StratumCount == 0)
            return baseline;
        IEnumerable<Extra> Of(int stratum) => baseline.Select(extra => extra with { Stratum = stratum });
        return [.. Enumerable.Range(0, StratumCount).SelectMany(Of)];
    }

    public int PlaceOf(int row) => places?[row] ?? row;

    /// <summary>A chunk's first place, and the one after its padding.</summary>
    public (int First, int End) PlacesOf(int chunk) => (starts[chunk], starts[chunk + 1]);

    /// <summary>Some values by place, given them by row. With no strata this is the same array.</summary>
    public T[] Arrange<T>(T[] byRow)
    {
        if (places is null)
            return byRow;
        var byPlace = new T[Length];
        for (int row = 0; row < places.Length; row++)
            byPlace[places[row]] = byRow[row];
        return byPlace;
    }

    /// <summary>The reverse of <see cref="Arrange"/>.</summary>
    public double[] ByRow(double[] byPlace) =>
        places is null ? byPlace : Array.ConvertAll(places, place => byPlace[place]);

    private static IEnumerable<Chunk> Cut(int[] strata, int chunkRows)
    {
        int first = 0;
        for (int row = 1; row <= strata.Length; row++)
        {
            if (row < strata.Length && strata[row] == strata[first] && row - first < chunkRows)
                continue;
            yield return new Chunk(strata[first], first, row - first);
            first = row;
        }
    }

    private readonly record struct Chunk(int Stratum, int FirstRow, int Length);
}
