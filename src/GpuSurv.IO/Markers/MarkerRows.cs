using System.Runtime.CompilerServices;

namespace GpuSurv.IO;

/// <summary>A marker table's rows, one at a time, from any format.</summary>
internal abstract class MarkerRows
{
    public abstract string Name { get; }

    public abstract IReadOnlyList<string> Names { get; }

    public abstract string Place { get; }

    public abstract bool Read();

    public abstract string Text(int column);

    /// <summary>Finite numbers, with NaN for a missing value.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double[] Numbers(int[] columns)
    {
        double[] values = new double[columns.Length];
        for (int k = 0; k < columns.Length; k++)
        {
            if (!TryNumber(columns[k], out values[k]) || double.IsInfinity(values[k]))
            {
                throw Fault(
                    columns[k],
                    "is not a finite number. "
                        + "Correct it, write NA if it is missing, or remove the column if it holds no marker"
                );
            }
        }

        return values;
    }

    public InputException Fault(int column, string cause) =>
        new($"{Place}, column {Wording.Quote(Names[column])}: {Wording.Quote(Text(column))} {cause}.");

    protected abstract bool TryNumber(int column, out double value);
}

/// <summary>Text or a workbook.</summary>
internal sealed class StreamedRows(RowReader reader) : MarkerRows
{
    private Marks seen;
    private InputException? doubt;

    public override string Name => reader.Name;

    public override IReadOnlyList<string> Names => reader.Names;

    public override string Place => reader.Place;

    /// <summary>
    /// At the end, refuses a table whose only marks could separate thousands, by the rule for other tables.
    /// </summary>
    public override bool Read() =>
        reader.Read()
        || (
            seen == (reader.Dialect.Separator == ';' ? Marks.DoubtfulPoint : Marks.DoubtfulComma) ? throw doubt! : false
        );

    public override string Text(int column) => reader.Text(column);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    protected override bool TryNumber(int column, out double value)
    {
        if (
            !NumberParser.TryParse(reader.Bytes(column), out value, out Marks marks)
            && !NumberParser.TryParse(Text(column), out value, out marks)
        )
        {
            return false;
        }
        if ((seen | marks) == seen)
            return true;
        const string Remedy = "Save the file with one decimal mark and no thousands separators";
        seen |= marks;
        doubt ??= Fault(column, $"has a mark that may be decimal or may separate thousands. {Remedy}");
        return (seen & Marks.Points) != 0 && (seen & Marks.Commas) != 0
            ? throw Fault(column, $"does not have the decimal mark of earlier values. {Remedy}")
            : true;
    }
}

/// <summary>Parquet, which is stored by column and so is read whole.</summary>
internal sealed class StoredRows : MarkerRows
{
    private readonly Table table;
    private readonly Column[] columns;
    private int row = -1;

    public StoredRows(Table table)
    {
        this.table = table;
        columns = table.RowNames is { } rowNames ? [rowNames, .. table.Columns] : [.. table.Columns];
        Array.ForEach(columns, table.CheckMarks);
        Names = [.. columns.Select(column => column == table.RowNames ? "" : column.Name)];
    }

    public override string Name => table.Name;

    public override IReadOnlyList<string> Names { get; }

    public override string Place => table.Place(row);

    public override bool Read() => ++row < table.RowCount;

    public override string Text(int column) => columns[column].Text(row);

    protected override bool TryNumber(int column, out double value)
    {
        value = columns[column].Cells[row];
        return !columns[column].IsWord(row);
    }
}
