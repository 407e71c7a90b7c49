using GpuSurv.Engine.Markers;

namespace GpuSurv.Tests;

public class DosageBlockTests
{
    [Theory]
    [InlineData(1)]
    [InlineData(13)]
    [InlineData(262)]
    public void Hard_calls_pass_between_two_bits_and_dosages_unchanged(int subjects)
    {
        int[] everyone = [.. Enumerable.Range(0, subjects)];
        var calls = (GenotypeBlock)new SimulatedGenotypes(subjects, 3, 1, 0.2, 0.8, 0.2).ReadBlock(0);
        var dosages = new DosageBlock(subjects, calls.Count);
        dosages.Steps[1] = 255;
        dosages.Steps[2] = DosageBlock.MostSteps;
        for (int marker = 0; marker < calls.Count; marker++)
            dosages.SetCalls(marker, calls.Row(marker).Span);

        GenotypeBlock packed = Assert.IsType<GenotypeBlock>(dosages.Compact());
        for (int marker = 0; marker < calls.Count; marker++)
        {
            Assert.Equal(calls.Values(marker, everyone), dosages.Values(marker, everyone));
            Assert.Equal(calls.Values(marker, everyone), packed.Values(marker, everyone));
        }

        dosages.Row(1)[^1] = 254;
        Assert.Same(dosages, dosages.Compact());
    }

    [Fact]
    public void Joined_blocks_take_the_narrowest_kind_that_holds_their_values()
    {
        int[] everyone = [0, 1, 2];
        MarkerBlock calls = new SimulatedGenotypes(3, 2, 1, 0.2, 0.8).ReadBlock(0);
        var dosages = new DosageBlock(3, 1);
        dosages.Steps[0] = 255;
        new ushort[] { 51, DosageBlock.Missing, 510 }.CopyTo(dosages.Row(0));

        Assert.IsType<GenotypeBlock>(MarkerBlock.Join([calls, calls]));
        MarkerBlock both = Assert.IsType<DosageBlock>(MarkerBlock.Join([calls, dosages])).Take([2, 1]);
        MarkerBlock all = Assert.IsType<ValueBlock>(
            MarkerBlock.Join([
                both,
                new ValueBlock([
                    [-1, 5, 9],
                ]),
            ])
        );
        Assert.Equal([0.2, double.NaN, 2], all.Values(0, everyone));
        Assert.Equal(calls.Values(1, everyone), all.Values(1, everyone));
        Assert.Equal([-1, 5, 9], all.Values(2, everyone));
    }
}
