using System.Reflection;
using System.Text.Json;
using Docker.DotNet.Models;
using VBackup.Core.Contracts.Containers;
using VBackup.Core.Engine.Containers;
using VBackup.Core.Model.Sources;
using VBackup.Modules.Docker;
using Volume = VBackup.Core.Contracts.Containers.Volume;

namespace VBackup.Tests.Unit.Docker;

/// <summary>
/// Which containers a restore stops. Engines from version 26 on can mount a subpath of a volume.
/// They show it only in the request, and give the whole volume as the mount's source.
/// </summary>
public sealed class SubpathTests
{
    private const string Data = "/engine/volumes/site/_data";

    [Theory]
    [InlineData(Data, "", "borrower deep pages writer")]
    [InlineData("/docker-volume/site", "", "borrower deep pages writer")]
    [InlineData(Data, "pages", "borrower pages writer")]
    [InlineData(Data, "assets/css/main.css", "deep writer")]
    [InlineData("/srv", "", "bound-reader bound-writer")]
    [InlineData("/srv/media/films", "", "bound-writer")]
    public async Task A_restore_stops_whatever_has_mounted_a_part_of_what_it_replaces(string directory, string asked, string stopped)
    {
        var engine = DispatchProxy.Create<IContainerEngine, ListingEngine>();
        ((ListingEngine)engine).Containers =
        [
            Mounting("whole", "site"),
            Mounting("root", "site", subpath: "."),
            Mounting("pages", "site", subpath: "pages"),
            Mounting("deep", "site", subpath: "assets/css/", target: "/deep"),
            Mounting("writer", "site", subpath: "pages", isWritable: true),
            Mounting("borrower", "site", volumesFrom: "pages"),
            Mounting("bystander", "other", subpath: "pages"),
            Mounting("bound-reader", "media"),
            Mounting("bound-writer", "media", isWritable: true),
        ];

        var found = await ContainerFinder.ForRestoreAsync(
            engine, [], [new ReplacedPath(directory, "") { Asked = [asked] }], [], TestContext.Current.CancellationToken);

        Assert.Equal(stopped, string.Join(' ', found.Select(container => container.Name).Order(StringComparer.Ordinal)));
    }

    private static Container Mounting(
        string name, string volume, string subpath = null, string target = "/in", bool isWritable = false, string volumesFrom = null)
    {
        var request = volumesFrom is null
            ? $$""" "Mounts": [{ "Type": "volume", "Target": "{{target}}/", "VolumeOptions": { "Subpath": "{{subpath}}" } }] """
            : $""" "VolumesFrom": ["{volumesFrom}"] """;
        return DockerModels.ToContainer(JsonSerializer.Deserialize<ContainerInspectResponse>($$"""
            {
              "Id": "{{name.PadRight(64, '0')}}", "Name": "/{{name}}", "State": { "Running": true }, "HostConfig": { {{request}} },
              "Mounts": [{
                "Type": "volume", "Name": "{{volume}}", "Source": "/engine/volumes/{{volume}}/_data", "Destination": "{{target}}",
                "RW": {{(isWritable ? "true" : "false")}}
              }]
            }
            """));
    }

    public class ListingEngine : DispatchProxy
    {
        private static readonly IReadOnlyList<Volume> Volumes =
        [
            new(VolumeDefinition.Plain("site"), Data, BoundFolder: null),
            new(VolumeDefinition.Plain("other"), "/engine/volumes/other/_data", BoundFolder: null),
            new(VolumeDefinition.Plain("media"), ReadableAt: null, BoundFolder: "/srv/media"),
        ];

        internal IReadOnlyList<Container> Containers { get; set; }

        protected override object Invoke(MethodInfo targetMethod, object[] args) =>
            targetMethod.Name == nameof(IContainerEngine.ListVolumesAsync) ? Task.FromResult(Volumes) : Task.FromResult(Containers);
    }
}
