using System.Runtime.CompilerServices;

namespace GpuSurv;

/// <summary>The markers that pass a filter, as standardised columns that are never all unpacked.</summary>
internal sealed class MarkerColumns
{
    private readonly MarkerBlock[] blocks;
    private readonly SubjectRows? grouping;
    private readonly int[] positions;
    private readonly double[] weights;
    private readonly int subjects;
    private readonly List<(int Block, int Marker, double Gain, Marker Description)> sources = [];
    private readonly List<DesignColumn> columns = [];

    /// <param name="markers">All of them are read into memory, as they are stored.</param>
    /// <param name="match">Finds the cohort's subjects among theirs.</param>
    /// <param name="data">
    /// The analysed rows. Markers are filtered and standardised over the subjects behind them.
    /// </param>
    /// <param name="filter">Which to leave out.</param>
    /// <param name="taken">Names that the columns must not have.</param>
    /// <param name="job">Where to compute.</param>
    public MarkerColumns(
        MarkerSet markers,
        SubjectMatch match,
        IntervalData data,
        MarkerFilter filter,
        IEnumerable<string> taken,
        Job job
    )
    {
        grouping = SubjectRows.Of(data.Cohort, data.Rows);
        subjects = markers.Subjects.Count;
        positions = match.Of(grouping?.Last(data.Rows) ?? data.Rows);
        weights = grouping?.Last(data.Weights) ?? data.Weights;
        long bytes = markers.IsPacked ? GenotypeBlock.BytesFor(subjects) : (long)sizeof(double) * subjects;
        MemoryBudget.Require(
            markers.Count * (bytes + 4000),
            $"A joint model of {markers.Count:N0} markers",
            "Screen them first, and keep the most promising."
        );
        blocks = new MarkerBlock[markers.Blocks];
        using Workspace scope = job.Workspace.Scope();
        var vectors = new SubjectVectors(scope, subjects, positions, [weights], 1);
        HashSet<string> names = [.. taken];
        using IEnumerator<Marker> described = markers.Markers.GetEnumerator();
        for (int block = 0, number = 1; block < blocks.Length; block++)
        {
            job.Cancellation.ThrowIfCancellationRequested();
            job.Report("Reading markers", block, blocks.Length);
            (blocks[block] = markers.ReadBlock(block)).Keep(job.Workspace);
            MarkerSums sums = blocks[block].Multiply(vectors, scope, job.Backend.Workers);
            for (int j = 0; j < blocks[block].Count && described.MoveNext(); j++, number++)
            {
                if (filter.Judge(sums, j, vectors.Totals[0], markers.IsGenotypes) != MarkerNote.None)
                    continue;
                double spread = Math.Sqrt(sums.Squares(j)[0] / vectors.Totals[0]);
                double reach = markers.IsPacked ? Math.Max(sums.Mean[j], 2 - sums.Mean[j]) : 1;
                string name = described.Current.Id;
                while (!names.Add(name))
                    name += $"#{number}";
                sources.Add((block, j, 1 / spread, described.Current));
                columns.Add(new(name, sums.Mean[j], spread * sums.Unit[j], reach / spread));
            }
        }
    }

    public IReadOnlyList<DesignColumn> Columns => columns;

    /// <summary>The number of analysed subjects, without their weights.</summary>
    public int Analysed => positions.Length;

    /// <summary>The markers that have an effect, from an estimate for each column.</summary>
    public SelectedMarker[] Selected(double[] estimates) =>
        [
            .. Enumerable
                .Range(0, columns.Count)
                .Where(column => estimates[column] is not (0 or double.NaN))
                .Select(column => new SelectedMarker(
                    sources[column].Description,
                    estimates[column],
                    columns[column].Mean
                )),
        ];

    /// <summary>By row.</summary>
    public double[] Unpack(int column)
    {
        (int block, int marker, _, _) = sources[column];
        double[] values = blocks[block].Centred(marker, positions, columns[column].Mean, columns[column].Scale);
        return grouping?.Spread(values) ?? values;
    }

    /// <summary>Writes every column's product with each vector to that vector's output.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Project(double[][] vectors, double[][] outputs, Workspace workspace)
    {
        using Workspace scope = workspace.Scope();
        double[][] bySubject = grouping is null ? vectors : Array.ConvertAll(vectors, grouping.Sum);
        var placed = new SubjectVectors(scope, subjects, positions, [weights, .. bySubject], 0);
        foreach ((int column, MarkerSums sums, int marker) in Multiply(placed, scope))
        {
            for (int k = 0; k < vectors.Length; k++)
                outputs[k][column] = sums.Linear(marker)[1 + k] * sources[column].Gain;
        }
    }

    /// <summary>Each column's score statistic; zero if it has none.</summary>
    public double[] Statistics(NullModel byRow, Workspace workspace)
    {
        var tests = new ScoreTests(SubjectNullModel.Of(byRow, grouping));
        using Workspace scope = workspace.Scope();
        return
        [
            .. Multiply(tests.Place(scope, subjects, positions), scope)
                .Select(each => tests.Test(each.Sums, each.Marker)?.Statistic ?? 0),
        ];
    }

    private IEnumerable<(int Column, MarkerSums Sums, int Marker)> Multiply(SubjectVectors vectors, Workspace workspace)
    {
        for (int column = 0; column < sources.Count; )
        {
            int block = sources[column].Block;
            MarkerSums sums = blocks[block].Multiply(vectors, workspace);
            for (; column < sources.Count && sources[column].Block == block; column++)
                yield return (column, sums, sources[column].Marker);
        }
    }
}
