namespace GpuSurv.IO;

/// <summary>
/// What a row's times say of its event. The numbers are those of <c>Surv(type = "interval")</c> in R.
/// </summary>
internal enum Censoring
{
    Right = 0,
    Exact = 1,
    Left = 2,
    Interval = 3,
}

/// <summary>Reads the columns that say how each row ended. A missing cell gives null.</summary>
internal static class CensoringCodes
{
    /// <summary>R's codes, or the words of brms.</summary>
    public static Censoring?[] Statuses(Table table, Column column)
    {
        var statuses = new Censoring?[table.RowCount];
        foreach (int row in Enumerable.Range(0, table.RowCount).Where(row => !column.IsMissing(row)))
        {
            statuses[row] = Status(column, row)
                ?? throw table.Error(
                    row,
                    column,
                    $"{Wording.Quote(column.Text(row))} is no status. "
                        + "Write 0 or right, 1 or exact, 2 or left, and 3 or interval. "
                        + "If the column only says whether there was an event, name it with --event instead."
                );
        }
        return statuses;
    }

    /// <summary>Null for a cell that is no status.</summary>
    public static Censoring? Status(Column column, int row)
    {
        if (!column.IsWord(row))
            return column.Cells[row] is 0 or 1 or 2 or 3 ? (Censoring)column.Cells[row] : null;
        return column.Text(row).ToLowerInvariant() switch
        {
            "right" => Censoring.Right,
            "exact" or "none" => Censoring.Exact,
            "left" => Censoring.Left,
            "interval" => Censoring.Interval,
            _ => null,
        };
    }

    /// <summary>
    /// Whether each row had the event. As in R, a column whose values are 1 and 2 has 2 for an event.
    /// </summary>
    public static bool?[] Events(Table table, Column column, ReadOptions options)
    {
        const string Rule = "an event is coded 0/1, 1/2, FALSE/TRUE or no/yes";
        double[] values = Values(
            table,
            column,
            $"Correct it: {Rule}. For words such as 'right' and 'interval', use --status."
        );
        double[] codes = [.. values.Where(value => !double.IsNaN(value) && !EndsFollowUp(value)).Distinct().Order()];
        double eventCode = options.EventState ?? UsualEventCode(codes, options);
        int odd = Array.FindIndex(values, value => !double.IsNaN(value) && !EndsFollowUp(value) && !IsAllowed(value));
        if (odd >= 0)
        {
            throw table.Error(
                odd,
                column,
                $"{column.Text(odd)} is not allowed: {Rule}, "
                    + $"and this column holds {Wording.List(codes.Select(Column.Spell))}. "
                    + "Name the event's code with --event-state, higher ones that censor with --censor-state, "
                    + "and one for 'unknown' with --missing-code. For R's codes 0 to 3, use --status."
            );
        }
        return Array.ConvertAll(values, value =>
            double.IsNaN(value) ? (bool?)null : value >= eventCode && !EndsFollowUp(value)
        );

        bool EndsFollowUp(double value) => options.CensorStates.Any(state => state == value);

        bool IsAllowed(double value) =>
            options.EventState is null
                ? value == eventCode || value == eventCode - 1
                : double.IsInteger(value) && value >= 0;
    }

    /// <summary>
    /// A column's numbers, with 1 for yes or TRUE, 0 for no or FALSE, and NaN where missing. Any other word is an
    /// error.
    /// </summary>
    public static double[] Values(Table table, Column column, string remedy)
    {
        table.CheckMarks(column);
        if (!column.HasWords)
            return column.Cells;
        double ValueOf(int row) =>
            Value(column, row)
            ?? throw table.Error(row, column, $"{Wording.Quote(column.Text(row))} is not a number. {remedy}");
        return [.. Enumerable.Range(0, table.RowCount).Select(ValueOf)];
    }

    /// <summary>Whether --event would read one row's value as no event, and another's as an event.</summary>
    public static bool AreFlags(Column column, int censored, int seen) =>
        (Value(column, censored), Value(column, seen)) is (0, 1) or (1, 2);

    /// <summary>Whether it would do so with --censor-state 1.</summary>
    public static bool AreReversedFlags(Column column, int censored, int seen) =>
        (Value(column, censored), Value(column, seen)) is (1, 0);

    private static int UsualEventCode(double[] codes, ReadOptions options)
    {
        // Where 1 is named as censoring, as in CDISC's CNSR, 0 is left for the event.
        if (codes is [0] && options.CensorStates.Contains(1))
            return 0;
        return codes.Contains(2) && !codes.Contains(0) ? 2 : 1;
    }

    /// <summary>Null for a word that is neither yes nor no.</summary>
    private static double? Value(Column column, int row) =>
        !column.IsWord(row)
            ? column.Cells[row]
            : column.Text(row).ToLowerInvariant() switch
            {
                "true" or "t" or "yes" or "y" => 1,
                "false" or "f" or "no" or "n" => 0,
                _ => null,
            };
}
