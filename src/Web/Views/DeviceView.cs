using System.Text.Json.Serialization;

namespace VBackup.Web.Views;

internal sealed record DeviceView(string Name, string Status, string? Detail)
{
    public const string Online = "online";
    public const string Offline = "offline";
    public const string Crashed = "crashed";
    public const string Unknown = "unknown";
    public const string Checking = "checking";

    [JsonIgnore]
    public bool? IsOn => Status is Unknown or Checking ? null : Status == Online;
}
