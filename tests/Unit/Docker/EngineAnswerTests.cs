using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using VBackup.Core;
using VBackup.Modules.Docker;
using VBackup.Modules.Docker.Api;

namespace VBackup.Tests.Unit.Docker;

public sealed class EngineAnswerTests
{
    [Fact]
    public void A_seal_is_found_wherever_the_output_is_cut_and_takes_none_of_it_along()
    {
        byte[] output = [1, 0xFF, .. "vbackup-e"u8, 0xFF, 0xFF];
        for (var size = 1; size < 80; size++)
        {
            var seal = new OutputSeal();
            var words = Regex.Match(seal.Around(":"), "vbackup-end-[0-9a-f]+").Value;
            byte[] sent = [.. output, 0xFF, .. words.Select(letter => (byte)letter), .. "     "u8];

            Assert.Equal(output, sent.Chunk(size).SelectMany(part => seal.Open(part).ToArray()).ToArray());
            Assert.True(seal.HasArrived);
        }
    }

    [Fact]
    public void Output_that_ends_without_its_seal_is_not_taken_for_whole()
    {
        var seal = new OutputSeal();

        Assert.Equal(4, seal.Open("half"u8.ToArray()).Length);
        Assert.False(seal.HasArrived);
    }

    [Fact]
    public void An_image_that_containerd_could_not_unpack_is_not_loaded()
    {
        JsonObject loaded = new() { ["stream"] = "Loaded image ID: sha256:12\n" };
        JsonObject failed = new() { ["stream"] = "Error unpacking image sha256:12: content digest not found\n" };

        Assert.Equal("sha256:12", DockerRawApi.LoadedImage([loaded]));
        Assert.Contains("Error unpacking", Assert.Throws<BackupException>(() => DockerRawApi.LoadedImage([loaded, failed])).Message);
    }
}
