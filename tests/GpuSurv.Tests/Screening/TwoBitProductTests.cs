using GpuSurv.Engine.Markers;
using GpuSurv.Runtime.Backends;

namespace GpuSurv.Tests;

public class TwoBitProductTests
{
    [Theory]
    [InlineData(BackendKind.Cpu, false, 1, 1, 1, 0)]
    [InlineData(BackendKind.Cpu, false, 33, 5, 4, 3)]
    [InlineData(BackendKind.Cpu, false, 257, 70, 9, 3)]
    [InlineData(BackendKind.Cpu, false, 1023, 9, 34, 4)]
    [InlineData(BackendKind.Cpu, false, 33_001, 3, 13, 3)]
    [InlineData(BackendKind.OpenCL, false, 257, 70, 9, 3)]
    [InlineData(BackendKind.OpenCL, false, 16_500, 3, 2, 1)]
    [InlineData(BackendKind.OpenCL, true, 700, 70, 6, 3)]
    [InlineData(BackendKind.Emulator, false, 300, 6, 2, 1)]
    public void Products_equal_those_of_the_unpacked_calls(
        BackendKind kind,
        bool floats,
        int subjects,
        int count,
        int vectorCount,
        int squared
    )
    {
        var random = new Random(subjects);
        int[] positions = [.. Enumerable.Range(0, subjects).Where(i => i % 7 != 6).OrderBy(_ => random.Next())];
        double[][] vectors =
        [
            .. Enumerable
                .Range(0, vectorCount)
                .Select(k => Array.ConvertAll(positions, _ => random.NextDouble() - (k == 0 ? -0.5 : 0.5))),
        ];
        using Workspace workspace = TestBackends.Open(kind).Open();
        var placed = new SubjectVectors(workspace, subjects, positions, vectors, squared) { SinglePrecision = floats };
        foreach (double missing in new[] { 0, 0.02, 0.9, 1 - 1 / 4096.0 })
        {
            var markers = new SimulatedGenotypes(subjects, count, 1, 0.01, 0.99, missing);
            MarkerSums sums = markers.ReadBlock(0).Multiply(placed, workspace, 2);
            for (int j = 0; j < count; j++)
            {
                double[] column = markers.Column(j);
                int[] called =
                [
                    .. Enumerable.Range(0, positions.Length).Where(i => !double.IsNaN(column[positions[i]])),
                ];
                double weight = called.Sum(i => vectors[0][i]),
                    mean = called.Sum(i => vectors[0][i] * column[positions[i]]) / weight;
                double Sum(double[] vector, int power) =>
                    called.Sum(i => vector[i] * Math.Pow(column[positions[i]] - mean, power));
                if (floats && called.Length == 0)
                    continue;
                Cohorts.AssertClose(
                    [
                        weight,
                        .. vectors.Select(vector => Sum(vector, 1)),
                        .. vectors.Take(squared).Select(vector => Sum(vector, 2)),
                    ],
                    [sums.Called[j], .. sums.Linear(j), .. sums.Squares(j)],
                    floats ? 3e-3 : 1e-8
                );
            }
        }
    }

    [Fact]
    public void A_spool_gives_back_what_went_to_memory_and_to_its_file()
    {
        var spool = new Spool(inMemory: 10);
        double[] all = [.. Enumerable.Range(0, 28).Select(i => i + 0.5)];
        foreach (double[] part in all.Chunk(7))
            spool.Append(part);
        for (int first = 0; first <= 22; first++)
        {
            double[] read = new double[6];
            spool.Read(first, read);
            Assert.Equal(all[first..(first + 6)], read);
        }
    }
}
