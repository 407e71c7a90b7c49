namespace GpuSurv.IO;

internal static class ColumnChecks
{
    /// <summary>Refuses the first of some rows that has no value in a column.</summary>
    public static void RequireFilled(this Table table, Column column, int[] rows, string fault)
    {
        int empty = Array.FindIndex(rows, column.IsMissing);
        if (empty >= 0)
            throw table.Error(rows[empty], column, fault);
    }
}
