namespace GpuSurv.Kernels;

/// <summary>
/// The order of the two-phase model's <see cref="RowTerms"/>. Each stratum, or the whole sample, has three equal blocks
/// of its subjects: the onset, the rate, and one that carries the curvature between the two. A chunk works on the
/// subjects that it has of the first block, in all three, and so the later chunks of a stratum have nothing to do.
/// </summary>
internal struct PhaseBlocks
{
    public const int Count = 3;

    /// <summary>By stratum, its first place; and last, the number of places.</summary>
    public required Ints Starts;

    [MethodImpl(AggressiveInlining)]
    public readonly PhaseSpan Of<T, V>(T team, in RowChunk chunk)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V> =>
        PhaseSpan.Of(team.Get(Starts, chunk.Stratum), team.Get(Starts, chunk.Stratum + 1), chunk.End);
}

/// <summary>A chunk's subjects, which begin at its first place.</summary>
internal struct PhaseSpan
{
    /// <summary>The place after the last subject.</summary>
    public int End;

    /// <summary>From a subject's place in one block to its place in the next.</summary>
    public int Block;

    /// <summary>How many earlier places lie in second and third blocks.</summary>
    public int Skipped;

    [MethodImpl(AggressiveInlining)]
    public static PhaseSpan Of(int stratumStart, int stratumEnd, int chunkEnd)
    {
        int block = (stratumEnd - stratumStart) / PhaseBlocks.Count;
        return new PhaseSpan
        {
            End = Math.Min(chunkEnd, stratumStart + block),
            Block = block,
            Skipped = stratumStart - stratumStart / PhaseBlocks.Count,
        };
    }

    /// <summary>Where the tables by subject keep the subject at a place of the first block.</summary>
    public readonly int Slot(int place) => place - Skipped;
}
