namespace GpuSurv.IO;

/// <summary>Turns columns of numbers or dates into times since each row's origin.</summary>
internal sealed class Clock
{
    /// <summary>
    /// Databases write 'never' as a day of 2099, 2999 or 9999, or as their first day, which is in 1900 or before.
    /// </summary>
    private const int FirstFarYear = 2099;
    private const int LastEarlyYear = 1900;

    private readonly Table table;
    private readonly Column? origin;
    private readonly Dictionary<string, (long? DayFirst, long? MonthFirst)> dates = new(StringComparer.Ordinal);
    private readonly bool monthFirst;

    /// <summary>
    /// Settles the order of day and month from the origin and all the <paramref name="timeColumns"/> together.
    /// </summary>
    public Clock(Table table, string? originName, params Column?[] timeColumns)
    {
        this.table = table;
        origin = originName is null ? null : table.Require(originName, "--origin");
        if (origin is { HasWords: true })
        {
            monthFirst = ReadDates(timeColumns.Append(origin).OfType<Column>());
        }
        else if (origin is not null && table.Numbers(origin).All(IsPackedDate))
        {
            throw table.Error(
                0,
                origin,
                $"{origin.Text(0)} looks like a date written as one number. Write dates as 2021-03-31."
            );
        }
    }

    /// <summary>A column's times, with NaN where missing.</summary>
    /// <param name="column">One of the columns that the clock was made with.</param>
    /// <param name="openCode">A number that is read as missing.</param>
    /// <param name="zeroIsOpen">Whether the number 0 stays 0 whatever the origin, as it does at a left end.</param>
    public double[] Times(Column column, double? openCode = null, bool zeroIsOpen = false)
    {
        table.CheckMarks(column);
        var times = new double[table.RowCount];
        for (int row = 0; row < times.Length; row++)
        {
            double cell = column.Cells[row];
            if (column.IsMissing(row) || cell == openCode)
                times[row] = double.NaN;
            else if (column.IsWord(row) && origin is not { HasWords: true })
                throw NotATime(row, column);
            else if (origin is null || double.IsInfinity(cell) || (cell == 0 && zeroIsOpen))
                times[row] = cell;
            else
                times[row] = SinceOrigin(row, column, origin);
        }
        return times;
    }

    /// <summary>A column's dates that lie too far ahead to have been observed, each as 2021-03-31.</summary>
    public string[] FarDates(Column column)
    {
        if (origin is not { HasWords: true })
            return [];
        var days = Enumerable.Range(0, table.RowCount).Where(column.IsWord).Select(row => Day(row, column));
        return [.. days.Where(day => day.Year >= FirstFarYear).Select(Dates.Spell)];
    }

    /// <summary>A cell as --open-code takes it.</summary>
    public string Spell(int row, Column column) =>
        column.IsWord(row) ? Dates.Spell(Day(row, column)) : Column.Spell(column.Cells[row]);

    private DateTime Day(int row, Column column) => new DateTime(Ticks(row, column)).Date;

    /// <summary>Whether a number could be a date written as 20210331. A missing one could.</summary>
    private static bool IsPackedDate(double number)
    {
        if (!double.IsInteger(number))
            return double.IsNaN(number);
        double year = Math.Floor(number / 10_000);
        double month = Math.Floor(number / 100) % 100;
        double day = number % 100;
        return year is >= 1900 and <= 2100 && month is >= 1 and <= 12 && day is >= 1 and <= 31;
    }

    private InputException NotATime(int row, Column column)
    {
        string text = column.Text(row);
        return table.Error(
            row,
            column,
            !Dates.LooksLikeDate(text)
                ? $"{Wording.Quote(text)} is not a number. "
                    + "Write a time in plain digits, or leave the cell empty if there is none."
                : $"{Wording.Quote(text)} is a date. Name the column of each subject's starting date with --origin."
        );
    }

    private double SinceOrigin(int row, Column column, Column start)
    {
        if (start.IsMissing(row) || double.IsInfinity(start.Cells[row]))
            throw table.Error(row, start, "the origin is missing. Fill it in, or remove the row.");
        double time = start.HasWords
            ? (double)(Ticks(row, column) - Ticks(row, start)) / TimeSpan.TicksPerDay
            : column.Cells[row] - start.Cells[row];
        if (time >= 0)
            return time;
        string remedy =
            start.HasWords && Day(row, column).Year <= LastEarlyYear
                ? $"If it stands for an open end, use --open-code {Dates.Spell(Day(row, column))}."
                : "Correct one of them.";
        throw table.Error(row, column, $"{column.Text(row)} comes before the origin, {start.Text(row)}. {remedy}");
    }

    private long Ticks(int row, Column column)
    {
        if (!column.IsWord(row))
        {
            throw table.Error(
                row,
                column,
                $"{column.Text(row)} is a number, but the origin column holds dates. "
                    + "Write it as a date, such as 2021-03-31."
            );
        }
        var date = dates[column.Text(row)];
        return (monthFirst ? date.MonthFirst : date.DayFirst)!.Value;
    }

    /// <summary>Parses each distinct date, and returns whether months come first.</summary>
    private bool ReadDates(IEnumerable<Column> columns)
    {
        const string Remedy = "Write dates as 2021-03-31.";
        (int Row, Column Column)? dayProof = null;
        (int Row, Column Column)? monthProof = null;
        (int Row, Column Column)? doubt = null;
        foreach (var column in columns)
        {
            for (int row = 0; row < table.RowCount; row++)
            {
                if (!column.IsWord(row) || dates.ContainsKey(column.Text(row)))
                    continue;
                var date = Dates.Parse(column.Text(row));
                dates[column.Text(row)] = date;
                if (date is (null, null))
                {
                    throw table.Error(
                        row,
                        column,
                        $"{Wording.Quote(column.Text(row))} is not a date with a four-digit year. {Remedy}"
                    );
                }
                if (date.MonthFirst is null)
                    dayProof ??= (row, column);
                else if (date.DayFirst is null)
                    monthProof ??= (row, column);
                else if (date.DayFirst != date.MonthFirst)
                    doubt ??= (row, column);
            }
        }
        if (dayProof is { } day && monthProof is { } month)
        {
            throw table.Error(
                month.Row,
                month.Column,
                $"{month.Column.Text(month.Row)} has the month first, "
                    + $"but {day.Column.Text(day.Row)} in row {table.Line(day.Row)} has the day first. {Remedy}"
            );
        }
        if (dayProof is null && monthProof is null && doubt is { } cell)
        {
            throw table.Error(
                cell.Row,
                cell.Column,
                $"{cell.Column.Text(cell.Row)} may have the day or the month first, and no date settles it. {Remedy}"
            );
        }
        return monthProof is not null;
    }
}
