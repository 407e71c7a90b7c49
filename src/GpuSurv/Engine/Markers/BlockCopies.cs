namespace GpuSurv.Engine.Markers;

/// <summary>Makes blocks out of the markers or the subjects of others, whatever their kind.</summary>
internal static class BlockCopies
{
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
        return Join(runs, set.Subjects.Count, spent);
    }

    private static MarkerBlock Join(List<MarkerBlock> runs, int subjects, MarkerBlock? spent)
    {
        (MarkerBlock Run, int Marker)[] rows =
        [
            .. runs.SelectMany(run => Enumerable.Range(0, run.Count), (run, marker) => (run, marker)),
        ];
        if (!runs.TrueForAll(run => run is GenotypeBlock))
        {
            int[] everyone = [.. Enumerable.Range(0, subjects)];
            return new ValueBlock(Array.ConvertAll(rows, row => row.Run.Values(row.Marker, everyone)));
        }

        var joined = new GenotypeBlock(subjects, rows.Length, spent);
        foreach ((int place, (MarkerBlock run, int marker)) in rows.Index())
            ((GenotypeBlock)run).Row(marker).CopyTo(joined.Row(place));
        return joined;
    }
}
