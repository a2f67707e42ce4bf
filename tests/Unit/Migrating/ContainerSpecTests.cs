using System.Text.Json.Nodes;
using VBackup.Core.Contracts.Containers;
using VBackup.Modules.VolumeOperations.Migrating;

namespace VBackup.Tests.Unit.Migrating;

/// <summary>For what only engines newer than the lab's would answer.</summary>
public sealed class ContainerSpecTests
{
    private static readonly Version Newest = new(1, 55);

    [Theory]
    [InlineData("02:42:ac:12:00:02", null)]
    [InlineData("02:42:c0:a8:01:05", "02:42:c0:a8:01:05")]
    [InlineData("", null)]
    public void A_mac_address_is_kept_unless_it_was_made_from_the_ip_address(string found, string kept)
    {
        var endpoint = $$"""{"NetworkID": "0123456789abcdef", "MacAddress": "{{found}}", "IPAddress": "172.18.0.2", "DNSNames": ["x"]}""";

        var request = Blueprint("""{"NetworkMode": "0123456789abcdef"}""", $$"""{"lan": {{endpoint}} }""").ToRequest("image", Newest);

        var sent = request["NetworkingConfig"]["EndpointsConfig"]["lan"];
        Assert.Equal(("lan", kept), ((string)request["HostConfig"]["NetworkMode"], (string)sent["MacAddress"]));
        Assert.Null(sent["IPAddress"] ?? sent["DNSNames"] ?? sent["NetworkID"]);
    }

    [Fact]
    public void A_network_that_it_was_disconnected_from_is_not_joined_again() => Assert.Equal(
        "lan",
        (string)Blueprint("""{"NetworkMode": "default"}""", """{"lan": {}}""").ToRequest("image", Newest)["HostConfig"]["NetworkMode"]);

    [Fact]
    public void A_setting_that_no_version_has_had_yet_is_passed_on_and_missed_if_it_is_lost()
    {
        var original = Blueprint("""{"Novelty": {"Level": 3}}""");

        Assert.Equal(3, (int)original.ToRequest("image", Newest)["HostConfig"]["Novelty"]["Level"]);
        Assert.Equal(["Novelty"], SettingsComparison.Lacking(original, Blueprint("{}")));
    }

    [Theory]
    [InlineData("""{"NetworkMode": "default"}""", """{"NetworkMode": "bridge"}""", "")]
    [InlineData("""{"CapAdd": ["net_admin"]}""", """{"CapAdd": ["CAP_NET_ADMIN"]}""", "")]
    [InlineData("""{"RestartPolicy": {"Name": ""}}""", """{"RestartPolicy": {"Name": "no"}, "Annotations": {"a": "b"}}""", "")]
    [InlineData("""{"Privileged": false}""", """{"Privileged": true}""", "Privileged")]
    [InlineData("""{"Binds": ["a:/a"]}""", """{"Binds": ["a:/a", "/etc:/etc"]}""", "Binds")]
    public void Another_versions_spelling_is_no_difference_but_a_further_setting_is(string original, string twin, string named) =>
        Assert.Equal(named, string.Concat(SettingsComparison.Essentials(Blueprint(original), Blueprint(twin), hasOtherImage: false)));

    [Theory]
    [InlineData("1.41", true, true)]
    [InlineData("1.44", false, true)]
    [InlineData("1.46", false, false)]
    [InlineData("1.52", false, false)]
    public void The_settings_of_the_first_interface_go_where_the_target_expects_them(string api, bool macIsOwn, bool sysctlIsOwn)
    {
        const string Mac = "02:00:00:00:00:07", Option = "com.docker.network.endpoint.sysctls";
        const string Moved = "net.ipv4.conf.IFNAME.forwarding=1";
        var older = Blueprint(
            """{"NetworkMode": "lan", "Sysctls": {"net.ipv4.conf.eth0.forwarding": "1", "net.core.somaxconn": "9"}}""",
            """{"lan": {"MacAddress": "", "DriverOpts": null}}""",
            $$"""{"MacAddress": "{{Mac}}"}""");
        var newer = Blueprint(
            """{"NetworkMode": "lan", "Sysctls": {"net.core.somaxconn": "9"}}""",
            $$"""{"lan": {"MacAddress": "{{Mac}}", "DriverOpts": {"{{Option}}": "{{Moved}}"} } }""");

        Assert.All([older, newer], spec =>
        {
            var request = spec.ToRequest("image", Version.Parse(api));

            var endpoint = request["NetworkingConfig"]["EndpointsConfig"]["lan"];
            var sysctls = request["HostConfig"]["Sysctls"];
            Assert.Equal((macIsOwn ? Mac : null, Mac), ((string)request["MacAddress"], (string)endpoint["MacAddress"]));
            Assert.Equal(sysctlIsOwn ? "1" : null, (string)sysctls["net.ipv4.conf.eth0.forwarding"]);
            Assert.Equal(sysctlIsOwn ? null : Moved, (string)endpoint["DriverOpts"][Option]);
            Assert.Equal("9", (string)sysctls["net.core.somaxconn"]);
        });
        Assert.Empty(SettingsComparison.Lacking(older, newer));
        Assert.Empty(SettingsComparison.Lacking(newer, older));
        Assert.Contains("MacAddress", SettingsComparison.Lacking(older, Blueprint("""{"NetworkMode": "lan"}""", """{"lan": {}}""")));
    }

    private static ContainerSpec Blueprint(string hostConfig, string networks = "{}", string config = "{}") => new(
        new Container(new string('f', 64), "app", ContainerState.Running, "", TimeSpan.Zero, false, false, []) { Image = "", ImageId = "" },
        JsonNode.Parse($$"""{"Config": {{config}}, "HostConfig": {{hostConfig}}, "NetworkSettings": {"Networks": {{networks}} } }""")
            .AsObject(),
        [],
        new EngineInfo("host", "", "x86_64", ShiftsOwners: false, ""));
}
