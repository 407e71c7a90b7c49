using System.Runtime.CompilerServices;
using GpuSurv.Engine.Markers;
using GpuSurv.Engine.Samples;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Engine.Designs;

/// <summary>The markers that pass a filter, as standardised columns that are never all unpacked.</summary>
internal sealed class MarkerColumns
{
    // A generous allowance for a marker's name, and its places in the solver's arrays and on the paths.
    private const long BytesPerColumn = 4000;

    private readonly MarkerBlock[] blocks;
    private readonly double[] weights;
    private readonly List<Source> sources = [];
    private readonly List<DesignColumn> columns = [];

    // The subject of each of the design's rows; null where they are the same.
    private readonly int[]? subjectOf;

    /// <param name="markers">All of them are read into memory, as they are stored.</param>
    /// <param name="match">Finds the cohort's subjects among theirs.</param>
    /// <param name="data">
    /// The analysed rows. Markers are filtered by the counts of the subjects behind them, and standardised by their
    /// weights.
    /// </param>
    /// <param name="segmentRows">If the design's rows are segments, the row of each.</param>
    /// <param name="filter">Which to leave out.</param>
    /// <param name="taken">Names that the columns must not have.</param>
    /// <param name="job">Where to compute.</param>
    public MarkerColumns(
        MarkerSet markers,
        SubjectMatch match,
        IntervalData data,
        int[]? segmentRows,
        MarkerFilter filter,
        IEnumerable<string> taken,
        Job job
    )
    {
        Grouping = SubjectRows.Of(data.Cohort, data.Rows);
        FileSubjects = markers.Subjects.Count;
        Positions = match.Of(Grouping?.Last(data.Rows) ?? data.Rows);
        weights = Grouping?.Last(data.Weights) ?? data.Weights;
        subjectOf = Grouping is null
            ? segmentRows
            : [.. (segmentRows ?? Enumerable.Range(0, data.Count)).Select(Grouping.SubjectOf)];

        // A table's bytes for a marker count its working copies, which are not kept.
        long bytes = Math.Min(markers.BytesPerMarker, (long)sizeof(double) * FileSubjects);
        MemoryBudget.Require(
            markers.Count * (bytes + BytesPerColumn),
            $"A joint model of {markers.Count:N0} markers",
            "Screen them first, and keep the most promising."
        );
        blocks = new MarkerBlock[markers.Blocks];
        double[] frequencies = Grouping?.Last(data.Population.Frequencies) ?? data.Population.Frequencies;
        Read(markers, frequencies, filter, [.. taken], job);
    }

    public IReadOnlyList<DesignColumn> Columns => columns;

    /// <summary>Null unless the rows are start and stop rows.</summary>
    public SubjectRows? Grouping { get; }

    /// <summary>The number of subjects in the marker file.</summary>
    public int FileSubjects { get; }

    /// <summary>Where each analysed subject stands there.</summary>
    public int[] Positions { get; }

    /// <summary>The number of the design's rows, with no padding.</summary>
    public int Rows => subjectOf?.Length ?? Positions.Length;

    /// <summary>The markers that have an effect, from an estimate for each column.</summary>
    public SelectedMarker[] Selected(double[] estimates)
    {
        IEnumerable<int> selected = Enumerable
            .Range(0, columns.Count)
            .Where(column => estimates[column] is not (0 or double.NaN));
        return [.. selected.Select(column => Describe(column, estimates[column]))];
    }

    public SelectedMarker Describe(int column, double estimate) =>
        new(sources[column].Description, estimate, columns[column].Mean);

    /// <summary>By row of the design.</summary>
    public double[] Unpack(int column)
    {
        Source source = sources[column];
        double[] values = blocks[source.Block]
            .Centred(source.Marker, Positions, columns[column].Mean, columns[column].Scale);
        return subjectOf is null ? values : Array.ConvertAll(subjectOf, subject => values[subject]);
    }

    /// <summary>
    /// Writes every column's product with each vector over the design's rows to that vector's output.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Project(double[][] vectors, double[][] outputs, Workspace workspace, Precision precision)
    {
        using Workspace scope = workspace.Scope();
        double[][] bySubject = [weights, .. vectors.Select(SumBySubject)];
        bool inFloats = precision == Precision.Floats;
        var placed = new SubjectVectors(scope, FileSubjects, Positions, bySubject, 0) { SinglePrecision = inFloats };
        int column = 0;
        foreach ((MarkerBlock block, int[] markers) in ByBlock())
        {
            MarkerSums sums = block.Multiply(placed, scope);
            foreach (int marker in markers)
            {
                for (int k = 0; k < vectors.Length; k++)
                    outputs[k][column] = sums.Linear(marker)[1 + k] * sources[column].Gain;
                column++;
            }
        }
    }

    /// <summary>The columns in order: each block that has any, and their places in it.</summary>
    public IEnumerable<(MarkerBlock Block, int[] Markers)> ByBlock()
    {
        int first = 0;
        while (first < sources.Count)
        {
            int block = sources[first].Block;
            int[] markers =
            [
                .. sources.Skip(first).TakeWhile(source => source.Block == block).Select(source => source.Marker),
            ];
            first += markers.Length;
            yield return (blocks[block], markers);
        }
    }

    private static string UniqueName(string name, int number, HashSet<string> names)
    {
        while (!names.Add(name))
            name += $"#{number}";
        return name;
    }

    private void Read(MarkerSet markers, double[] frequencies, MarkerFilter filter, HashSet<string> names, Job job)
    {
        using Workspace scope = job.Workspace.Scope();
        var weighted = new SubjectVectors(scope, FileSubjects, Positions, [weights], 1);
        bool weightsCount = weights.AsSpan().SequenceEqual(frequencies);
        SubjectVectors counted = weightsCount ? weighted : new(scope, FileSubjects, Positions, [frequencies], 1);
        using IEnumerator<Marker> described = markers.Markers.GetEnumerator();
        for (int block = 0; block < blocks.Length; block++)
        {
            job.Cancellation.ThrowIfCancellationRequested();
            job.Report("Reading markers", block, blocks.Length);
            blocks[block] = markers.ReadBlock(block);
            blocks[block].Keep(job.Workspace);
            MarkerSums sums = blocks[block].Multiply(weighted, scope, job.Backend.HostThreads);
            MarkerSums counts = weightsCount ? sums : blocks[block].Multiply(counted, scope, job.Backend.HostThreads);
            counts.CountAlleles(blocks[block]);
            for (int j = 0; j < blocks[block].Count && described.MoveNext(); j++)
            {
                if (filter.Judge(counts, j, counted.Totals[0], markers.IsGenotypes) != MarkerNote.None)
                    continue;
                double deviation = Math.Sqrt(sums.Squares(j)[0] / weighted.Totals[0]);
                double largest = blocks[block].LargestDeviation(sums.Mean[j]);
                string name = UniqueName(described.Current.Id, markers.FirstIn(block) + j + 1, names);
                sources.Add(new(block, j, 1 / deviation, described.Current));
                columns.Add(new(name, sums.Mean[j], deviation * sums.Unit[j], largest / deviation));
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double[] SumBySubject(double[] byRow)
    {
        if (subjectOf is null)
            return byRow;
        double[] sums = new double[Positions.Length];
        for (int row = 0; row < subjectOf.Length; row++)
            sums[subjectOf[row]] += byRow[row];
        return sums;
    }

    /// <summary>Where a column is stored. The gain standardises a sum that is in the unit of its block.</summary>
    private readonly record struct Source(int Block, int Marker, double Gain, Marker Description);
}
