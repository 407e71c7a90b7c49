namespace GpuSurv.IO;

/// <summary>Reads a <see cref="FollowUp"/> from a table of visits.</summary>
internal sealed class FollowUpReader
{
    private readonly VisitTable visits;
    private readonly ReadOptions options;
    private readonly Column? end;
    private readonly Column? droppedOut;
    private readonly CovariateCoding? ofVisits;
    private readonly CovariateCoding? ofDropOuts;

    public FollowUpReader(VisitTable visits, ReadOptions options, CancellationToken ct)
    {
        this.visits = visits;
        this.options = options;
        FollowUpColumns columns = options.FollowUp!;
        end = columns.End is null ? null : Table.Require(columns.End, "the end of follow-up (--end)");
        droppedOut = columns.DroppedOut is null ? null : Table.Require(columns.DroppedOut, "drop-out (--dropout)");
        ofVisits = Coding(columns.VisitCovariates, "--visit-covariates", ct);
        ofDropOuts = Coding(columns.DropOutCovariates, "--dropout-covariates", ct);
        visits.WarnOfChanges(Covariates.Concat(new[] { end, droppedOut }.OfType<Column>()));
    }

    /// <summary>The columns that a subject must have, to stay.</summary>
    public IEnumerable<Column> Needed => options.Missing == MissingPolicy.Mean ? [] : Covariates;

    private Table Table => visits.Table;

    private IEnumerable<Column> Covariates => (ofVisits?.Columns ?? []).Concat(ofDropOuts?.Columns ?? []);

    public FollowUp Read(int[] subjects, double[]? weights)
    {
        int[] rows = Array.ConvertAll(subjects, subject => visits.FirstRows[subject]);
        return new(
            Array.ConvertAll(subjects, subject => visits.Times[visits.Starts[subject]..visits.Starts[subject + 1]])
        )
        {
            Ends = end is null ? null : Ends(end, rows),
            DroppedOut = droppedOut is null ? null : Flags(droppedOut, rows),
            VisitCovariates = ofVisits?.FillMeans(ofVisits.Code(rows), weights).Covariates,
            DropOutCovariates = ofDropOuts?.FillMeans(ofDropOuts.Code(rows), weights).Covariates,
        };
    }

    private CovariateCoding? Coding(IReadOnlyList<string>? patterns, string flag, CancellationToken ct)
    {
        if (patterns is null)
            return null;

        // Matching first lets a mistake be blamed on the flag that made it.
        foreach (string pattern in patterns)
            CovariateChoice.Match(Table, options, pattern, flag);
        ReadOptions choosing = options with { Covariates = patterns, Exclude = [] };
        return new(Table, CovariateChoice.Choose(Table, choosing, visits.Outcomes), options, visits.Log, ct);
    }

    private double[] Ends(Column column, int[] rows)
    {
        double[] times = new Clock(Table, options.Origin, Table.Find(options.Time ?? "time"), column).Times(column);
        return Array.ConvertAll(rows, row =>
            double.IsFinite(times[row])
                ? times[row]
                : throw Table.Error(
                    row,
                    column,
                    "the end of follow-up is missing or infinite. Give it on each subject's first row."
                )
        );
    }

    private bool[] Flags(Column column, int[] rows)
    {
        double[] values = Table.Numbers(column, "Write 1 for a drop-out and 0 otherwise.");
        return Array.ConvertAll(rows, row =>
            values[row] is 0 or 1
                ? values[row] == 1
                : throw Table.Error(row, column, "write 1 for a drop-out and 0 otherwise.")
        );
    }
}
