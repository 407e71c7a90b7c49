using System.Runtime.CompilerServices;

namespace GpuSurv.Engine.Markers;

/// <summary>Makes blocks out of the markers or the subjects of others, whatever their kind.</summary>
internal static class BlockCopies
{
    private const int MissingCall = 0b01;
    private const int CallMask = 0b11;

    /// <summary>Some markers of a set, in rising order. Each run of neighbours is one read.</summary>
    public static MarkerBlock Gather(MarkerSet set, int[] markers, MarkerBlock? spent)
    {
        if (markers[^1] - markers[0] == markers.Length - 1)
            return set.Read(markers[0], markers.Length, spent);
        List<MarkerBlock> runs = [];
        int start = 0;
        for (int end = 1; end <= markers.Length; end++)
        {
            if (end < markers.Length && markers[end] == markers[end - 1] + 1)
                continue;
            runs.Add(set.Read(markers[start], end - start, null));
            start = end;
        }
        return MarkerBlock.Join(runs);
    }

    /// <summary>The same markers for other subjects.</summary>
    /// <param name="block">It is not changed.</param>
    /// <param name="sources">For each new subject, its place in the block; −1 for one whose values are missing.</param>
    /// <param name="spent">Lends its memory.</param>
    public static MarkerBlock Rearrange(MarkerBlock block, int[] sources, MarkerBlock? spent)
    {
        if (block is GenotypeBlock calls)
        {
            var moved = new GenotypeBlock(sources.Length, block.Count, spent);
            for (int marker = 0; marker < block.Count; marker++)
                Move(calls.Row(marker).Span, sources, moved.Row(marker).Span);
            return moved;
        }
        if (block is DosageBlock dosages)
        {
            var moved = new DosageBlock(sources.Length, block.Count, spent);
            dosages.Steps.CopyTo(moved.Steps, 0);
            for (int marker = 0; marker < block.Count; marker++)
                Move(dosages.Row(marker), sources, moved.Row(marker), DosageBlock.Missing);
            return moved;
        }

        int[] everyone = [.. Enumerable.Range(0, block.Subjects)];
        double[][] columns = new double[block.Count][];
        for (int marker = 0; marker < block.Count; marker++)
        {
            columns[marker] = new double[sources.Length];
            Move(block.Values(marker, everyone), sources, columns[marker], double.NaN);
        }
        return new ValueBlock(columns);
    }

    /// <summary>
    /// Makes some subjects' values of a marker missing, in a block that was read for the caller alone.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void SetMissing(MarkerBlock block, int marker, int[] subjects)
    {
        if (block is GenotypeBlock calls)
        {
            Span<byte> row = calls.Row(marker).Span;
            foreach (int subject in subjects)
            {
                int shift = 2 * (subject % 4);
                row[subject / 4] = (byte)(row[subject / 4] & ~(CallMask << shift) | MissingCall << shift);
            }
        }
        else if (block is DosageBlock dosages)
        {
            Span<ushort> row = dosages.Row(marker);
            foreach (int subject in subjects)
                row[subject] = DosageBlock.Missing;
        }
        else
        {
            Span<double> row = ((ValueBlock)block).Row(marker);
            foreach (int subject in subjects)
                row[subject] = double.NaN;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Move(ReadOnlySpan<byte> from, int[] sources, Span<byte> to)
    {
        for (int first = 0; first < sources.Length; first += 4)
        {
            int four = 0;
            for (int i = Math.Min(first + 4, sources.Length) - 1; i >= first; i--)
            {
                int source = sources[i];
                int call = source < 0 ? MissingCall : from[source >> 2] >> (2 * (source & 3)) & CallMask;
                four = four << 2 | call;
            }
            to[first / 4] = (byte)four;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Move<T>(ReadOnlySpan<T> from, int[] sources, Span<T> to, T missing)
    {
        for (int i = 0; i < sources.Length; i++)
            to[i] = sources[i] < 0 ? missing : from[sources[i]];
    }
}
