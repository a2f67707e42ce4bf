using VBackup.Modules.Docker;

namespace VBackup.Tests.Unit.Docker;

/// <summary>The lines are those of Podman 5.8 and Docker 20.10, with shorter ids and options.</summary>
public sealed class OwnContainerTests
{
    private const string Id = "9a85fe3079a6", Layer = "/var/lib/docker/overlay2/6b95/diff";

    [Theory]
    [InlineData(true, "125 115 0:25 /overlay-containers/9a85fe3079a6/userdata/hostname /etc/hostname rw - tmpfs tmpfs rw")]
    [InlineData(true, "124 115 0:25 /overlay-containers/9a85fe3079a6/userdata/.containerenv /run/.containerenv rw - tmpfs tmpfs rw")]
    [InlineData(true, "125 115 254:0 /var/lib/docker/containers/9a85fe3079a6/hostname /etc/hostname rw - ext4 /dev/vda rw")]
    [InlineData(true, $"115 86 0:45 / / rw - overlay overlay rw,lowerdir=/l/BONZ,upperdir={Layer},workdir=/work")]
    [InlineData(false, $"115 86 0:45 / /var/lib/docker/overlay2/6b95/merged rw - overlay overlay rw,upperdir={Layer},workdir=/work")]
    [InlineData(false, "122 115 0:25 /overlay-containers/9a85fe3079a6/userdata/hosts /etc/hosts rw - tmpfs tmpfs rw")]
    [InlineData(false, "125 115 0:25 /overlay-containers/0123456789ab/userdata/hostname /etc/hostname rw - tmpfs tmpfs rw")]
    public void A_container_is_recognised_by_its_own_mounts_and_not_by_those_of_its_host_or_pod(bool isOwn, string mount) =>
        Assert.Equal(isOwn, OwnContainer.Is(Id, Layer, [mount]));
}
