namespace GpuSurv.IO;

/// <summary>Finds a categorical column's levels, and codes them as 0/1 covariates.</summary>
internal static class FactorCoding
{
    public const int MostLevels = 1000;

    /// <summary>The most levels of a column that the user has not called categorical.</summary>
    public const int MostUndeclaredLevels = 100;

    /// <summary>So few words are taken for levels even in a table where most rows differ.</summary>
    private const int FewLevels = 5;

    /// <summary>
    /// The levels at some rows: in numeric order if all are numbers, else alphabetical. The first is the reference.
    /// </summary>
    public static Factor Discover(Table table, Column column, int[] rows, bool declared, ReadLog log)
    {
        if (!declared)
            RefuseNumbersAndDates(table, column);
        var firstRows = new Dictionary<string, int>(StringComparer.Ordinal);
        int present = 0;
        foreach (int row in rows.Where(row => !column.IsMissing(row)))
        {
            present++;
            if (firstRows.TryAdd(Level(column, row), row) && firstRows.Count > MostLevels)
            {
                throw TooManyLevels(
                    $"more than {MostLevels:N0} different values, which is the limit for a factor",
                    "or merge some levels"
                );
            }
        }
        if (
            !declared
            && (
                firstRows.Count > MostUndeclaredLevels || (firstRows.Count > FewLevels && 2 * firstRows.Count > present)
            )
        )
        {
            throw TooManyLevels(
                $"{firstRows.Count} different words in {present:N0} rows, so it looks like identifiers or free text",
                "or name it in --id or --categorical"
            );
        }
        if (firstRows.Count == 0)
        {
            throw new InputException(
                $"{table.Name}: column {Wording.Quote(column.Name)} has no values. Leave it out with --exclude."
            );
        }

        string[] levels =
        [
            .. firstRows
                .Keys.OrderBy(level => column.HasWords ? 0 : column.Cells[firstRows[level]])
                .ThenBy(level => level, StringComparer.OrdinalIgnoreCase)
                .ThenBy(level => level, StringComparer.Ordinal),
        ];
        WarnOfLevels(column, levels, log);
        return new Factor(column.Name, levels);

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
        int LevelOf(int row)
        {
            if (byText.TryGetValue(column.Text(row), out int level))
                return level;
            if (IsExact(column.Cells[row]) && byNumber.TryGetValue(column.Cells[row], out level))
                return level;
            throw table.Error(
                row,
                column,
                $"the model has no level {Wording.Quote(column.Text(row))}. "
                    + $"Use one of {Wording.List(factor.Levels.Select(Wording.Quote))}, or remove the row."
            );
        }

        double[][] values = [.. factor.Levels.Skip(1).Select(_ => new double[rows.Length])];
        foreach (var (i, row) in rows.Index())
        {
            if (column.IsMissing(row))
            {
                foreach (double[] indicator in values)
                    indicator[i] = double.NaN;
                continue;
            }
            int level = LevelOf(row);
            if (level > 0)
                values[level - 1][i] = 1;
        }
        return factor.IndicatorNames.Select((name, i) => new Covariate(name, values[i]));
    }

    private static void WarnOfLevels(Column column, string[] levels, ReadLog log)
    {
        string name = Wording.Quote(column.Name);
        if (levels.Length == 1)
            log.Warn($"column {name} is always {Wording.Quote(levels[0])}, so it gives no covariate.");

        var ignoringCase = levels.GroupBy(level => level, StringComparer.OrdinalIgnoreCase);
        if (ignoringCase.FirstOrDefault(group => group.Count() > 1) is { } alike)
        {
            string spellings = Wording.List(alike.Select(Wording.Quote));
            log.Warn($"in column {name}, {spellings} differ only in letter case, and are separate levels.");
        }

        bool hasCombiningAccents = levels.Any(level => level.AsSpan().ContainsAnyInRange('\u0300', '\u036F'));
        bool hasAccentedLetters = levels.Any(level => level.AsSpan().ContainsAnyInRange('\u00C0', '\u024F'));
        if (hasCombiningAccents && hasAccentedLetters)
        {
            log.Warn(
                $"column {name} encodes accents in two ways, so levels that look the same may be separate. "
                    + "Check its levels."
            );
        }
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
