namespace GpuSurv.IO;

/// <summary>Finds a categorical column's levels, and codes them as 0/1 covariates.</summary>
internal static class FactorCoding
{
    public const int MostLevels = 1000;

    /// <summary>The most levels of a column that the user has not called categorical.</summary>
    public const int MostUndeclaredLevels = 100;

    /// <summary>
    /// The levels at some rows: in numeric order if all are numbers, else alphabetical. The first is the reference.
    /// </summary>
    public static Factor Discover(Table table, Column column, int[] rows, bool declared, ReadLog log)
    {
        if (!declared)
            RefuseNumbersAndDates(table, column);
        var first = new Dictionary<string, int>(StringComparer.Ordinal);
        int present = 0;
        foreach (int row in rows.Where(row => !column.IsMissing(row)))
        {
            present++;
            if (first.TryAdd(Level(column, row), row) && first.Count > MostLevels)
            {
                throw TooManyLevels(
                    $"more than {MostLevels:N0} different values, which is the limit for a factor",
                    "or merge some levels"
                );
            }
        }
        if (!declared && (first.Count > MostUndeclaredLevels || (first.Count > 5 && 2 * first.Count > present)))
        {
            throw TooManyLevels(
                $"{first.Count} different words in {present:N0} rows, so it looks like identifiers or free text",
                "or name it in --id or --categorical"
            );
        }
        if (first.Count == 0)
        {
            throw new InputException(
                $"{table.Name}: column {Wording.Quote(column.Name)} has no values. Leave it out with --exclude."
            );
        }

        string[] levels =
        [
            .. first
                .Keys.OrderBy(level => column.HasWords ? 0 : column.Cells[first[level]])
                .ThenBy(level => level, StringComparer.OrdinalIgnoreCase)
                .ThenBy(level => level, StringComparer.Ordinal),
        ];
        if (levels.Length == 1)
        {
            log.Warn(
                $"column {Wording.Quote(column.Name)} is always {Wording.Quote(levels[0])}, so it gives no covariate."
            );
        }
        if (
            levels
                .GroupBy(level => level, StringComparer.OrdinalIgnoreCase)
                .FirstOrDefault(group => group.Count() > 1) is
            { } alike
        )
        {
            log.Warn(
                $"in column {Wording.Quote(column.Name)}, {Wording.List(alike.Select(Wording.Quote))} "
                    + "differ only in letter case, and are separate levels."
            );
        }
        if (Holds('\u0300', '\u036F') && Holds('\u00C0', '\u024F'))
        {
            log.Warn(
                $"column {Wording.Quote(column.Name)} encodes accents in two ways, "
                    + "so levels that look the same may be separate. Check its levels."
            );
        }
        return new Factor(column.Name, levels);

        bool Holds(char low, char high) => levels.Any(level => level.AsSpan().ContainsAnyInRange(low, high));

        InputException TooManyLevels(string cause, string alternative) =>
            new(
                $"{table.Name}: column {Wording.Quote(column.Name)} has {cause}. "
                    + $"Leave it out with --exclude, {alternative}."
            );
    }

    /// <summary>
    /// A covariate for each level but the first, with NaN where the value is missing. A value that is no level is an
    /// error.
    /// </summary>
    public static IEnumerable<Covariate> Indicators(Table table, Column column, int[] rows, Factor factor)
    {
        var byText = new Dictionary<string, int>(StringComparer.Ordinal);
        var byNumber = new Dictionary<double, int>();
        foreach (var (index, level) in factor.Levels.Index())
        {
            byText.TryAdd(level, index);
            if (NumberParser.TryParse(level, out double number, out _))
                byNumber.TryAdd(number, index);
        }
        double[][] values = [.. factor.Levels.Skip(1).Select(_ => new double[rows.Length])];
        foreach (var (i, row) in rows.Index())
        {
            if (column.IsMissing(row))
            {
                foreach (double[] indicator in values)
                    indicator[i] = double.NaN;
            }
            else if (
                !byText.TryGetValue(column.Text(row), out int level)
                && !(IsExact(column.Cells[row]) && byNumber.TryGetValue(column.Cells[row], out level))
            )
            {
                throw table.Error(
                    row,
                    column,
                    $"the model has no level {Wording.Quote(column.Text(row))}. "
                        + $"Use one of {Wording.List(factor.Levels.Select(Wording.Quote))}, or remove the row."
                );
            }
            else if (level > 0)
            {
                values[level - 1][i] = 1;
            }
        }
        return factor.IndicatorNames.Select((name, i) => new Covariate(name, values[i]));
    }

    /// <summary>In a column of numbers, 1 and 1.0 are one level.</summary>
    private static string Level(Column column, int row) =>
        !column.HasWords && IsExact(column.Cells[row]) ? Column.Spell(column.Cells[row]) : column.Text(row);

    /// <summary>Longer codes than these may differ although they round to one double.</summary>
    private static bool IsExact(double number) => Math.Abs(number) < 1e15;

    /// <summary>A column that was meant as numbers must not quietly become a factor.</summary>
    private static void RefuseNumbersAndDates(Table table, Column column)
    {
        const string Otherwise = "If the column holds categories, name it in --categorical.";
        int word = Array.FindIndex(column.Cells, WordPool.IsWord);
        int words = column.Cells.Count(WordPool.IsWord);
        int numbers = column.Cells.Count(cell => !double.IsNaN(cell));
        string text = column.Text(word);
        if (Dates.LooksLikeDate(text))
        {
            throw table.Error(
                word,
                column,
                $"{Wording.Quote(text)} is a date, which cannot be a covariate. "
                    + "Leave the column out with --exclude, or name it in --origin."
            );
        }
        if (IsFormattedNumber(text))
        {
            throw table.Error(
                word,
                column,
                $"{Wording.Quote(text)} is not a plain number. "
                    + $"Save it without thousands separators, currency or per cent signs. {Otherwise}"
            );
        }
        if (numbers >= words)
        {
            throw table.Error(
                word,
                column,
                $"{Wording.Quote(text)} is not a number. Correct it, or if it means missing, "
                    + $"give it in --missing-code. {Otherwise}"
            );
        }
        if (numbers > 0)
        {
            int number = Array.FindIndex(column.Cells, cell => !double.IsNaN(cell));
            throw table.Error(
                number,
                column,
                $"{column.Text(number)} is a number, but {Wording.Quote(text)} in row {table.Line(word)} is not. "
                    + $"Correct one of them, or give the one that means missing in --missing-code. {Otherwise}"
            );
        }
    }

    private static bool IsFormattedNumber(string text) =>
        text.Any(char.IsAsciiDigit)
        && text.TrimStart('-', '+', '\u2212')
            .All(c =>
                char.IsAsciiDigit(c)
                || char.IsWhiteSpace(c)
                || ".,%'’()".Contains(c, StringComparison.Ordinal)
                || char.GetUnicodeCategory(c) == System.Globalization.UnicodeCategory.CurrencySymbol
            );
}
