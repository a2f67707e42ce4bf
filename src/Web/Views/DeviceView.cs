using System.Text.Json.Serialization;

namespace VBackup.Web.Views;

internal sealed record DeviceView(string Name, string Status, string? Detail)
{
    public const string Online = "online", Offline = "offline", Crashed = "crashed", Unknown = "unknown", Checking = "checking";

    [JsonIgnore]
    public bool? IsOn => Status is Unknown or Checking ? null : Status == Online;
}
