using System.Runtime.CompilerServices;
using GpuSurv.Engine.Markers;

namespace GpuSurv.IO;

/// <summary>
/// The numbers of a table of markers, either way round, in a spool of tiles. A tile is a run of the file's rows stored
/// marker by marker, so that any block of markers can be read without holding the table in memory.
/// </summary>
/// <param name="markerRows">Whether a row is a marker, and not a subject.</param>
/// <param name="width">The numbers in a row.</param>
/// <param name="tileCells">The numbers that are gathered before they are stored.</param>
internal sealed class MarkerTiles(bool markerRows, int width, int tileCells)
{
    private readonly Spool spool = new();
    private readonly List<Tile> tiles = [];
    private readonly List<double[]> pending = [];
    private int stored;

    public void Add(double[] row)
    {
        pending.Add(row);
        if ((long)pending.Count * width >= tileCells)
            Flush();
    }

    /// <summary>Stores the rows added so far, which can then be read.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Flush()
    {
        int rows = pending.Count;
        tiles.Add(markerRows ? new(spool.Length, stored, rows, 0, width) : new(spool.Length, 0, width, stored, rows));
        double[] cells = new double[rows * width];
        (int rowStep, int columnStep) = markerRows ? (width, 1) : (1, rows);
        for (int row = 0; row < rows; row++)
        {
            double[] values = pending[row];
            for (int column = 0; column < width; column++)
                cells[row * rowStep + column * columnStep] = values[column];
        }

        spool.Append(cells);
        stored += rows;
        pending.Clear();
    }

    /// <summary>Each of some consecutive markers' values, for every subject.</summary>
    public double[][] Read(int first, int count)
    {
        double[][] columns = [.. Enumerable.Range(0, count).Select(_ => new double[markerRows ? width : stored])];
        foreach (Tile tile in tiles)
        {
            int from = Math.Max(first, tile.FirstMarker);
            int markers = Math.Min(first + count, tile.FirstMarker + tile.Markers) - from;
            if (markers <= 0)
                continue;
            double[] cells = new double[markers * tile.Subjects];
            spool.Read(tile.Offset + (long)(from - tile.FirstMarker) * tile.Subjects, cells);
            for (int j = 0; j < markers; j++)
                Array.Copy(cells, j * tile.Subjects, columns[from - first + j], tile.FirstSubject, tile.Subjects);
        }

        return columns;
    }

    private sealed record Tile(long Offset, int FirstMarker, int Markers, int FirstSubject, int Subjects);
}
