using GpuSurv.Data.Cohorts;

namespace GpuSurv.Engine.Markers;

/// <summary>
/// The analysed start and stop rows, by subject. A subject's rows share its marker values, so a marker's product with
/// any term of the rows is its product with the subjects' sums of that term.
/// </summary>
internal sealed class SubjectRows
{
    private readonly int[][] rowsOf;
    private readonly int[] subjectOf;

    private SubjectRows(int[][] rowsOf, int rows)
    {
        this.rowsOf = rowsOf;
        subjectOf = new int[rows];
        foreach ((int subject, int[] own) in rowsOf.Index())
            Array.ForEach(own, row => subjectOf[row] = subject);
    }

    public int Count => rowsOf.Length;

    /// <summary>Null unless the cohort has start and stop rows.</summary>
    /// <param name="cohort">Has the ids.</param>
    /// <param name="rows">The analysed rows' positions in it.</param>
    public static SubjectRows? Of(Cohort cohort, int[] rows)
    {
        if (!Episodes.AreIn(cohort))
            return null;
        IEnumerable<int> inTime = Enumerable.Range(0, rows.Length).OrderBy(row => cohort.TruncateLeft![rows[row]]);
        return new([.. inTime.GroupBy(row => cohort.Ids![rows[row]]).Select(own => own.ToArray())], rows.Length);
    }

    /// <summary>
    /// Whether a cohort has start and stop rows. Those that cannot be put together as subjects are refused.
    /// </summary>
    public static bool AreIn(Cohort cohort)
    {
        if (!Episodes.AreIn(cohort))
            return false;
        if (cohort.TruncateRight?.Any(double.IsFinite) == true)
        {
            throw new InputException(
                "Markers cannot be analysed on start and stop rows that are also truncated on the right, "
                    + "because each row would count as an event. Give each subject one row."
            );
        }

        Dictionary<string, double> weights = [];
        foreach ((int row, double weight) in (cohort.Weights ?? []).Index().Where(each => each.Item > 0))
        {
            string id = cohort.Ids![row];
            if (!weights.TryAdd(id, weight) && weights[id] != weight)
            {
                throw new InputException(
                    $"{cohort.PlaceOf(row)}: the weight is {weight}, but another row of '{id}' has {weights[id]}. "
                        + "Allele counts and frequencies are those of subjects, so give a subject's rows one weight."
                );
            }
        }

        return true;
    }

    /// <summary>In order of time.</summary>
    public int[] RowsOf(int subject) => rowsOf[subject];

    public int SubjectOf(int row) => subjectOf[row];

    /// <summary>Each subject's first row.</summary>
    public int[] FirstRows() => Array.ConvertAll(rowsOf, own => own[0]);

    /// <summary>For each subject, its last row's value.</summary>
    public T[] Last<T>(T[] byRow) => Array.ConvertAll(rowsOf, own => byRow[own[^1]]);

    /// <summary>For each subject, the largest of its rows' values.</summary>
    public double[] Largest(double[] byRow) => Array.ConvertAll(rowsOf, own => own.Max(row => byRow[row]));

    public double[] Sum(double[] byRow)
    {
        double[] sums = new double[Count];
        for (int row = 0; row < subjectOf.Length; row++)
            sums[subjectOf[row]] += byRow[row];
        return sums;
    }

    /// <summary>For each row, its subject's value.</summary>
    public double[] Spread(double[] bySubject) => Array.ConvertAll(subjectOf, subject => bySubject[subject]);
}
